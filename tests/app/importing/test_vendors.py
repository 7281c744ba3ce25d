"""The same pull, laid out as each machine's software does it. None of these may need an option."""

import pytest

from tests.exports import assert_is_the_pull, lines, read, saved

LABVIEW = """LabVIEW Measurement\t
Writer_Version\t2
Separator\tTab
Decimal_Separator\t.
Multi_Headings\tNo
X_Columns\t{columns}
Date\t2026/03/02
Time\t14:07:00.125
***End_of_Header***\t
\t
Channels\t2\t\t
Samples\t60\t60\t
Date\t2026/03/02\t2026/03/02\t
Time\t14:07:00.125\t14:07:00.125\t
Y_Unit_Label\t{units}\t
X_Dimension\tTime\tTime\t
X0\t0.0000000000000000E+0\t0.0000000000000000E+0\t
Delta_X\t0.250000\t0.250000\t
***End_of_Header***\t\t\t
X_Value\t{names}\tComment
"""
MTS_BLOCK = (
    "\nData Acquisition\t\t\t\t\t\tTime:\t15.25\ts\t3/2/2026 2:07:15 PM\n"
    "Time\tAxial Displacement\tAxial Force\ns\tmm\tkN\n"
)
_MTS_ROWS = lines("{t}\t{mm}\t{kn}").splitlines(keepends=True)

VENDORS = {
    "Bluehill 2": "Specimen label,wire 1\nLength,1000.0,mm\nRate 1,50.0,mm/min\nMaximum Load,4712.5,N\n\n"
    "Time,Extension,Load,Tensile strain,Tensile extension\n(sec),(mm),(N),(%),(mm)\n"
    + lines("{t},{mm},{n},{other},{other}"),
    "Bluehill 3, thousands": 'Dimension : Length,"1,000.00",mm\nGeneral : Start date,"Monday, March 2, 2026"\n\n'
    "Time,Extension,Load\n(s),(mm),(N)\n" + lines('"{t:.5f}","{mm:.5f}","{n:,.5f}"'),
    "Bluehill Universal": 'Results Table 1\n,Maximum Force,Time at Maximum Force\n,(N),(s)\n"1","4712.50","13.75"\n'
    '"Mean","4712.50","13.75"\n\nResults Table 2\n\n\n1,Time,Displacement,Force\n,(s),(mm),(kN)\n'
    + lines('"","{t}","{mm}","{kn}"'),
    "Bluehill, five specimens in its results": "Results Table 1\n,Label,Maximum Load,Extension at Break,Load at Break\n"
    ",,(N),(mm),(N)\n"
    + "".join(f'"{n}","wire {n}","47{n}0.5","1{n}.2","4{n}00.1"\n' for n in range(1, 6))
    + "\nTime,Extension,Load\n(s),(mm),(N)\n"
    + lines('"{t}","{mm}","{n}"'),
    "Bluehill, compression": "Time,Extension,Load,Compressive extension,Compressive load\n(s),(mm),(N),(mm),(N)\n"
    + lines("{t},{mm},{n},-{mm},{minus}"),
    "Bluehill, Dutch": "Tijd;Verplaatsing;Kracht;Trekspanning\n(s);(mm);(kN);(MPa)\n"
    + lines('"{t}";"{mm}";"{kn}";"{other}"', comma=True),
    "Bluehill, decimal commas between commas": "Tiempo,Desplazamiento,Fuerza\n(s),(mm),(kN)\n"
    + lines('"{t}","{mm}","{kn}"', comma=True),
    "Bluehill, German thousands": "Zeit;Traversenweg;Kraft\n(s);(mm);(N)\n"
    + lines("{t};{mm};{n:,.2f}").translate(str.maketrans(".,", ",.")),
    "Instron Series IX": '"Test Type","Tensile"\n"Sample ID","W1"\n"Number of points",60\n\n'
    '"Time sec","Extension mm","Load N"\n' + lines("{t},{mm},{n}"),
    "WaveMatrix": '"Total Time (s)","Cycle Elapsed Time (s)","Total Cycles","Step","Position(Linear:Position) (mm)",'
    '"Load(Linear:Load) (kN)","Displacement(Linear:Digital Position) (mm)","Torque(Rotary:Torque) (N·m)",\n'
    + lines("{t},{other},1,1,{mm},{kn},{other},{other},"),
    "testXpert": '"Specimen width",4.9,"mm"\n"Gage length, standard travel",30,"mm"\n"Load cell",""\n"v1",1,"mm/min"\n'
    '"Time","Crosshead absolute","Standard travel","Standard force","Capteur de course"\n"s","mm","mm","N","mm"\n'
    + lines("{t},{other},{mm},{n},{other}"),
    "testXpert, German": '"Probe 1";"Probe 1";"Probe 1"\n"Prüfzeit";"Standardweg";"Standardkraft"\n"s";"µm";"daN"\n'
    + lines("{t};{um};{dan}", comma=True),
    "testXpert, sections": '"Prüfnorm"\t"DIN EN ISO 6892-1"\n"Messlänge Standardweg"\t80\t"mm"\n"Vorkraft"\t2\t"MPa"\n'
    '"Bemerkung"\t""\n"Prüfzeit"\t"Standardkraft"\t"Traversenweg absolut"\t"Standardweg"\t"Breitenänderung"\t"Dehnung"\n'
    '"s"\t"N"\t"mm"\t"mm"\t"mm"\t"mm"\n' + lines("{t}\t{n}\t{other}\t{mm}\t{other}\t{other}"),
    "testXpert, Polish": "Czas badania;Wydłużenie;Siła standardowa\ns;mm;N\n"
    + lines("{t};{mm};{n}", comma=True),
    "MTS 793, in blocks": "MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n"
    + "".join(MTS_BLOCK + "".join(_MTS_ROWS[at : at + 29]) for at in (0, 29, 58)),
    "MTS 793, saved by a spreadsheet": "MTS793|MPT|ESR|1|2|.|/|:|51|1|1|A\t\t\t\t\t\t\t\t\t\n\t\t\t\t\t\t\t\t\t\n"
    "Operator Information\t\t\t\t\t\tTime:\t0.1\ts\t2/3/2026 14:07\nOperator Information End\t\t\t\t\t\t\t\t\t\n"
    "Running Time\tUniversal Displacement\tUniversal Force\tAux Input 1\t\t\t\t\t\t\ns\tmm\tkN\tmm\t\t\t\t\t\t\n"
    + lines("{t}\t{mm}\t{kn}\t{other}\t\t\t\t\t\t"),
    "MTS 793, capacities in the names": "Time\tCh 1 Displacement 150 mm\tCh 1 Force 25 kN\nSec\tin\tlbf\n"
    + lines("{t}\t{inch}\t{lbf}"),
    "MTS 793, with commands": "Time\tAxial Command\tAxial Force\tAxial Abs. Error\tAxial Displacement\ns\tN\tN\tN\tmm\n"
    + lines("{t}\t{other}\t{n}\t{other}\t{mm}"),
    "MTS TestSuite": '"File Path: C:\\Data\\DAQ- Crosshead, … - (Timed).txt"\n"Test Run: Test Run 1"\n\n\n'
    "Crosshead \tLoad \tTime \tExtensometer \nm\tN\tsec\tmm/mm\n" + lines("{m}\t{n}\t{t}\t{other}"),
    "MTS TestWorks": '"Test Method","Tensile.msm"\n"Sample I. D.","wire.mss"\n"Specimen Number","1"\n\n'
    '"Load (lbf)","Time (s)","Crosshead (in)","Stress (ksi)","Strain (in/in)"\n\n'
    + lines("{lbf},{t},{inch},{other},{other}"),
    "MTS TestWorks, internal names": '"_Load","_Time","_Extension"\n"N","s","mm"\n' + lines("{n},{t},{mm}"),
    "Trapezium X": '"1 _ 1",,\n"Time","Force","Stroke"\n"sec","N","mm"\n' + lines('"{t}","{n}","{mm}"'),
    "Trapezium, with results": '"Name","Max_Force","Max_Stroke","Break_Force"\n"Parameters","Calc. at Entire Areas",'
    '"Calc. at Entire Areas","Sensitivity: 10"\n"Unit","kN","mm","kN"\n"1 _ 1","4.7125","11.23","4.7"\n\n"1 _ 1"\n'
    '"Time","Force","Stroke","Ext.1"\n"sec","N","mm","mm"\n' + lines("{t},{n},{mm},{other}"),
    "Trapezium, Japanese": '" 1- 1"\n"時間","試験力","ｽﾄﾛｰｸ",\n"sec","kgf","mm",\n'
    + lines('"{t}",{kgf},{mm},'),
    "LabVIEW": LABVIEW.format(columns="One", units="Newtons\tmm", names="Load\tLVDT")
    + lines("{t:.6f}\t{n:.6f}\t{mm:.6f}"),
    "LabVIEW, no time column": LABVIEW.format(columns="No", units="kN\tmm", names="Untitled\tUntitled 1")
    + lines("\t{kn:.6f}\t{mm:.6f}"),
    "LabVIEW, scaled in the names": LABVIEW.format(
        columns="One", units="Volts\tVolts", names="Force (N)\tTravel (mm)"
    )
    + lines("{t}\t{n}\t{mm}"),
    "LabVIEW, a time for each channel": LABVIEW.format(
        columns="Multi", units="N\t\tmm", names="Force\tX_Value\tStroke"
    )
    + lines("{t}\t{n}\t{t}\t{mm}"),
    "LabVIEW, with a comment": LABVIEW.format(columns="One", units="N\tmm", names="Force\tStroke")
    + lines("{t}\t{n}\t{mm}").replace("\n", "\tfirst wire, load to 5 kN\n", 1),
    "LabVIEW, commas": LABVIEW.format(columns="One", units="N\tmm", names="Force\tStroke").replace("\t", ",")
    + lines("{t},{n},{mm}"),
    "Lloyd NEXYGEN": "Time (s)\tLoad (N)\tMachine Extension (mm)\tStress (MPa)\tElongation (mm)\n\t\t\t\t\n"
    + lines("{t}\t{n}\t{mm}\t{other}\t{other}"),
    "Mark-10 MESUR": "3/2/2026  2:07 PM\nUnits: lbF\nReadings: Continuous\nX-Axis: Travel\nTravel Unit: in\n"
    "Reading\tLoad\tTravel\tTime\n" + lines("{i}\t{lbf}\t{inch}\t{t:.3f}"),
    "Mark-10 IntelliMESUR": "Test Name,wire\nRun No.,1\nSpeed [mm/min],50\n\nReading,Load [N],Distance [mm],Time [sec]\n"
    + lines("{i},{n},{mm},{t}"),
    "Mecmesin Emperor": "Sample 1,,,\nLoad,Displacement,Time,Event\nN,mm,min,\n" + lines("{n},{mm},{min},0"),
    "Tinius Olsen": "Batch,W1,,,\nUltimate Force (N),4712.5,,,\n,,,,\nForce (N),Position (mm),Stress (MPa),"
    "Strain (%),Time (min)\n" + lines("{n},{mm},{other},{other},{min}"),
    "walter+bai": "S/No;C_1_Temps[s];C_1_Force[kN];C_1_Déform1[mm];C_1_Valeur de consigne[];C_1_Déplacement[mm]\n"
    + lines("{i}.0;{t};{kn};{other};{other};{mm}"),
    "walter+bai, spaced": "Temps [ s ],Déplacement [ mm ],Force [ kN ]\n" + lines("{t},{mm},{kn}"),
    "ElectroForce": '"Test File","wire.tst"\n"Scan Time",0.25\n\n"Points","Elapsed Time","Scan Time","Disp","Load 3",\n'
    '"","Sec","Sec","mm","N",\n\n' + lines("{i},{t},{other},{mm},{n},"),
    "CellScale": "SetName,Cycle,Time_S,Size_mm,Displacement_mm,Force_N\n"
    + lines("Tension1,1-Stretch,{t},{other},{mm},{n}"),
    "catman": "HBM_CATMAN_DATAFILE_40\n\n02.03.2026\n14:07\n\nCHANNELS: 3\nSEPARATOR: 9\nMAXLINES: 60\n\n"
    "Zeit  1 - Standardmessrate CH=1\tKraft CH=2\tWeg CH=3\ns\tkN\tmm\n"
    "02.03.26 14:07:00\t02.03.26 14:07:00\t02.03.26 14:07:00\nT0 =26-03-02 14:07:00\t"
    "T0 =26-03-02 14:07:00\tT0 =26-03-02 14:07:00\n"
    "dt =250 ms\tdt =250 ms\tdt =250 ms\n60\t60\t60\nSensor: none\tSensor: U9C 10kN\tSensor: WA 50mm\n"
    "Filter: none\tFilter: Bessel 5 Hz\tFilter: Bessel 5 Hz\nTare: 0\tTare: 0,02 kN\tTare: 1,5 mm\n"
    "Amplifier: none\tAmplifier: MX840B\tAmplifier: MX840B\n\n" + lines("{t}\t{kn}\t{mm}", comma=True),
    "Stable Micro Systems": "wire1\twire1\twire1\nForce\tDistance\tTime\ng\tmm\tsec\n"
    + lines("{gf}\t{mm}\t{t}"),
    "ADMET": "Specimen ID:,1\nPeak Load:,1059.4,lb\n\nTime (sec),Load (Lb),Position (in),Axial Strain (%),Control Out (V)\n"
    + lines("{t},{lbf},{inch},{other},{other}"),
    "Imada": "Recording Rate,0.25 s\nUnit,N\n\nForce,Displacement(mm)\n" + lines("{n},{mm}"),
    "PASCO": "Run #1,Run #1,Run #1\nTime (s),Position (m),Force (N)\n" + lines("{t},{m},{n}"),
    "Vernier": '"Latest: Time (s)","Latest: Force (N)","Latest: Position (m)"\n' + lines("{t},{n},{m}"),
    "Campbell logger": '"TOA5","rig","CR1000"\n"TIMESTAMP","RECORD","Load","Disp"\n"TS","RN","kN","mm"\n"","","Smp","Smp"\n'
    + lines('"2026-03-02 {clock}",{i},{kn},{mm}'),
    "Chinese frame": "序号,时间(s),力(kN),位移(mm),变形(mm),应力(MPa)\n"
    + lines("{i},{t},{kn},{mm},{other},{other}"),
    "Galdabini": "Tempo [s];Corsa [mm];Carico [N];Estensimetro [mm]\n"
    + lines("{t};{mm};{n};{other}", comma=True),
    "EMIC": "Tempo(s)\tDeformação(mm)\tForça(kgf)\n" + lines("{t}\t{mm}\t{kgf}", comma=True),
    "Deben": "Sample: wire\nGain: 1\n#Point, Elapsed (s), Elongation (mm), Force (N), Position (mm), Motor\n"
    + lines("{i}, {t}, {other}, {n}, {mm}, ON"),
}

PLAIN = {
    "units after a slash": "t/s;F/kN;s/mm\n" + lines("{t};{kn};{mm}", comma=True),
    "units in words": "Zeit in s;Kraft in kN;Weg in mm\n" + lines("{t};{kn};{mm}", comma=True),
    "units as suffixes": "time_ms,load_mN,disp_um\n" + lines("{ms},{mn},{um}"),
    "capitals": "TIME (S),LOAD (KN),STROKE (MM)\n" + lines("{t},{kn},{mm}"),
    "camel case": "timeSec,forceN,positionMm\n" + lines("{t},{n},{mm}"),
    "units alone": "s,kN,mm\n" + lines("{t},{kn},{mm}"),
    "units as names": "Time,Newtons,mm\n" + lines("{t},{n},{mm}"),
    "units above the names": "s,kN,mm\nTime,Force,Stroke\n" + lines("{t},{kn},{mm}"),
    "units in the cells": "Time,Force,Stroke\n" + lines("{t} s,{kn} kN,{mm} mm"),
    "units beside the cells": "Time (s),Force,Unit,Stroke,Unit\n" + lines("{t},{kn},kN,{mm},mm"),
    "units under a line break": '"Time\n(s)","Force\n(kN)","Stroke\n(mm)"\n' + lines("{t},{kn},{mm}"),
    "a row of labelled units": "Name,Time,Force,Stroke\nUnit,s,kN,mm\n" + lines("{i},{t},{kn},{mm}"),
    "a power of ten in the unit": "Time (s),Force (x1000 N),Stroke (10^-3 mm)\n" + lines("{t},{kn},{um}"),
    "a capacity in the name": "Time (s),Load cell 10 kN (N),LVDT 50 mm (um)\n" + lines("{t},{n},{um}"),
    "a capacity in brackets": "Time,Load (10kN),Stroke (50mm)\ns,N,mm\n" + lines("{t},{n},{mm}"),
    "names on two lines": "Test,Axial,Actuator\nTime,Force,Position\ns,N,mm\n" + lines("{t},{n},{mm}"),
    "fixed widths": "   Test time     Axial force    Displacement\n         [s]            [kN]            [mm]\n"
    + "-" * 44
    + "\n"
    + lines("{t:12.3f}{kn:16.6f}{mm:16.4f}"),
    "numpy": "# Time [s] Force [N] Displacement [mm]\n" + lines("{t:.18e} {n:.18e} {mm:.18e}"),
    "Fortran exponents": "Time(s) Force(N) Stroke(mm)\n"
    + lines("{t:.7E} {n:.7E} {mm:.7E}").replace("E", "D"),
    "bars": "| Time (s) | Force (N) | Stroke (mm) |\n|---|---|---|\n" + lines("| {t} | {n} | {mm} |"),
    "a separator hint": "sep=;\nTijd (s);Kracht (N);Verplaatsing (mm)\n" + lines("{t};{n};{mm}", comma=True),
    "spaces in thousands": "Temps (s);Effort (N);Déplacement (mm)\n"
    + lines("{t};{n:_.2f};{mm}", comma=True).replace("_", "\u202f"),
    "an index column": ",Time (s),Force (N),Stroke (mm)\n" + lines("{i},{t},{n},{mm}"),
    "date and clock": "Date;Time;Force (N);Stroke (mm)\n" + lines("02/03/2026;{clock};{n};{mm}"),
    "a date with each time": "Time,Force (N),Stroke (mm)\n" + lines("2026-03-02T{clock}Z,{n},{mm}"),
    "a twelve-hour clock": "Time,Force (N),Stroke (mm)\n"
    + lines("3/2/2026 {clock} PM,{n},{mm}").replace("14:", "02:"),
    "a clock beside seconds": "Timestamp,Elapsed (s),Force (N),Stroke (mm)\n"
    + lines("2026-03-02T{clock},{t},{n},{mm}"),
    "many words in each row": "Operator,Batch,Machine,Mode,State,Time (s),Force (N),Stroke (mm)\n"
    + lines("AB,W1,Z010,tension,running,{t},{n},{mm}"),
    "an empty line after each": "Time (s),Force (N),Stroke (mm)\r\r\n" + lines("{t},{n},{mm}\r\r"),
    "rows quoted whole": '"Time (s),Force (N),Stroke (mm)"\n' + lines('"{t},{n},{mm}"'),
    "a set-point first": "Tijd (s);Gewenste kracht (N);Kracht (N);Verplaatsing (mm)\n"
    + lines("{t};{other};{n};{mm}"),
    "a running peak": "Time (s),Peak load (N),Load (N),Stroke (mm)\n" + lines("{t},{other},{n},{mm}"),
    "an idle load cell": "Time (s),Load 1 (N),Load 2 (N),Stroke (mm)\n" + lines("{t},0,{n},{mm}"),
    "the force in two units": "Time (s),Load (N),Load (lbf),Stroke (mm)\n" + lines("{t},{n},{lbf},{mm}"),
    "results at the right": "Time (s),Force (N),Stroke (mm),,Max force (N),4712.5\n"
    + lines("{t},{n},{mm},,,").replace(",,,\n", ",,Diameter (mm),3.15\n", 1),
    "settings at the left": "Specimen,wire 1,,Time (s),Force (N),Stroke (mm)\n"
    + lines(",,,{t},{n},{mm}")
    .replace(",,,", "Diameter (mm),3.15,,", 1)
    .replace("\n,,,", "\nMax force (N),4712.5,,", 1)
    .replace("\n,,,", "\nOperator,AB,,", 1),
    "statistics underneath": "Time (s),Force (N),Stroke (mm)\n"
    + lines("{t},{n},{mm}")
    + "Max,4712.5,12.0\nMean,2210.1,6.1\n\nEnd of test\n",
    "statistics under the names": "Time (s),Force (N),Stroke (mm)\nMax,4712.5,12.0\nMin,1.25,0.06\n"
    + lines("{t},{n},{mm}"),
    "an event between the rows": "Time (s),Force (N),Stroke (mm)\n"
    + lines("{t},{n},{mm}").replace("\n5.0,", "\nExtensometer removed\n5.0,"),
    "tabs that line up the names": "Time (s)\t\tForce (N)\t\tStroke (mm)\n" + lines("{t}\t{n}\t{mm}"),
    "a tab before the names": "\tTime (s)\tForce (N)\tStroke (mm)\n" + lines("{t}\t{n}\t{mm}"),
    "a tab before the numbers": "Time (s)\tForce (N)\tStroke (mm)\n" + lines("\t{t}\t{n}\t{mm}"),
    "an index and an idle column": "\tTime (s)\tForce (N)\tStroke (mm)\tLVDT (mm)\n"
    + lines("{i}\t{t}\t{n}\t{mm}\t"),
    "ranges under the units": "Channel,Time,Force,Stroke\nUnit,s,N,mm\nRange,100,5000,50\nMin,0,0,0\n"
    + lines(",{t},{n},{mm}"),
    "the number of rows": "Time (s),Force (N),Stroke (mm)\n60\n" + lines("{t},{n},{mm}") + "60\n",
    "a result under the same names": "Time (s),Force (N),Stroke (mm)\n13.75,4712.5,11.2\n\nRaw data\n"
    "Time (s),Force (N),Stroke (mm)\n" + lines("{t},{n},{mm}"),
    "a phase called Load": "Phase,Time (s),Force (N),Stroke (mm),Control\n"
    + lines("Load,{t},{n},{mm},Position"),
    "units of other things": "Speed unit: in / min\nDimension unit: in\nForce unit: N\nTravel unit: mm\nLoad,Travel,Time\n"
    + lines("{n},{mm},{t}"),
    "symbols with set-points": "t [s];Fsoll [kN];Fist [kN];ssoll [mm];sist [mm]\n"
    + lines("{t};{other};{kn};{other};{mm}"),
    "the crosshead last": "Time (s),Load (N),Displacement (Strain 1) (mm),Tensile extension (mm),"
    "Extension (mm),Crosshead (mm)\n" + lines("{t},{n},{other},{other},{other},{mm}"),
    "names made for a script": "Time..s.,Force_N_,Stroke..mm.\n" + lines("{t},{n},{mm}"),
    "Japanese units without brackets": "時間sec,荷重kN,変位㎜\n" + lines("{t},{kn},{mm}"),
    "old Macintosh line ends": ("Time (s),Force (N),Stroke (mm)\n" + lines("{t},{n},{mm}")).replace(
        "\n", "\r"
    ),
    "commas within the names": "Time, s,Force(8800 (0,1):Load) (N),Stroke, mm\n" + lines("{t},{n},{mm}"),
    "rows numbered by R": '"Time (s)","Force (N)","Stroke (mm)"\n' + lines('"{i}",{t},{n},{mm}'),
    "a hundred settings": "".join(f"Setting {n},{n}.5,mm\n" for n in range(100))
    + "Time (s),Force (N),Stroke (mm)\n"
    + lines("{t},{n},{mm}"),
}


@pytest.mark.parametrize("layout", VENDORS | PLAIN)
def test_it_reads_as_the_same_pull(layout, tmp_path):
    assert_is_the_pull(read(saved(tmp_path, (VENDORS | PLAIN)[layout])))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        *(
            ("Zeit (s);Prüfkraft (N);Weg (µm)", page)
            for page in ("cp1252", "cp850", "mac_roman", "utf-8-sig")
        ),
        *(
            ("Temps (s);Force (N);Déplacement (µm)", page)
            for page in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("Czas (s);Siła (N);Wydłużenie (µm)", "cp1250"),
        ("時間 (sec);試験力 (N);ｽﾄﾛｰｸ (μm)", "cp932"),
        ("时间 (s);载荷 (N);位移 (μm)", "gb18030"),
        ("시간 (s);하중 (N);변위 (μm)", "cp949"),
        ("Время, с;Нагрузка, Н;Перемещение, мкм", "cp1251"),
    ],
)
def test_any_common_encoding(names, encoding, tmp_path):
    text = f"{names}\n{lines('{t};{n};{um}', comma=True)}".replace("\n", "\r\n")
    assert_is_the_pull(read(saved(tmp_path, text, encoding)))


@pytest.mark.parametrize(
    ("names", "row", "has"),
    [
        ("Force (N),Stroke (mm)", "{n},{mm}", {"time": False}),
        ("Time (s),Force (N)", "{t},{n}", {"travel": False}),
        ("Time (s),Force (N),Strain (%)", "{t},{n},{other}", {"travel": False}),
        ("Time (s),Force (N),Strain", "{t},{n},{other}", {"travel": False}),
        ("Time (s),Force (N),Width (mm)", "{t},{n},{other}", {"travel": False}),
        ("Force (N)", "{n}", {"time": False, "travel": False}),
    ],
)
def test_what_a_file_lacks_is_said(names, row, has, tmp_path):
    found = read(saved(tmp_path, f"{names}\n{lines(row)}"))
    assert_is_the_pull(found, **has)
    assert ("gives no time" in found.notes) == ("time" in has)
    assert ("No displacement" in found.notes) == ("travel" in has)
