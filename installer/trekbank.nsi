; Installs Trekbank for one user, without administrator rights. `python -m installer` gives the ${VALUES}.
; It writes and removes only Trekbank.exe, Uninstall.exe and the folder `program`: never data or settings.

Unicode true
Target amd64-unicode
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor lzma
SetCompress ${COMPRESSION}

!include "MUI2.nsh"
!include "LogicLib.nsh"

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Trekbank"
!define PYTHON '"$INSTDIR\program\python\python.exe"'
!define IN_USE 2 ; exit codes
!define FAILED 3

Name "${TITLE}"
BrandingText "${TITLE}"
OutFile "${OUT}"
InstallDir "$LOCALAPPDATA\Programs\Trekbank"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" "InstallLocation"

!define MUI_ICON "${FOLDER}/program/trekbank.ico"
!define MUI_UNICON "${FOLDER}/program/trekbank.ico"
!define MUI_FINISHPAGE_RUN "$INSTDIR\Trekbank.exe"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"
!insertmacro MUI_LANGUAGE "Dutch"

LangString InUse ${LANG_ENGLISH} "Trekbank is in use, and may be running a test. Wait for the test to end, close Trekbank, and try again. Nothing was changed."
LangString InUse ${LANG_DUTCH} "Trekbank is in gebruik en voert mogelijk een proef uit. Wacht tot de proef klaar is, sluit Trekbank en probeer het opnieuw. Er is niets gewijzigd."
LangString Failed ${LANG_ENGLISH} "Trekbank could not be installed in $INSTDIR. The disk may be full, or the folder is another program's. Nothing was changed."
LangString Failed ${LANG_DUTCH} "Trekbank kon niet in $INSTDIR worden geïnstalleerd. De schijf is mogelijk vol, of de map is van een ander programma. Er is niets gewijzigd."
LangString Manual ${LANG_ENGLISH} "Trekbank manual"
LangString Manual ${LANG_DUTCH} "Trekbank-handleiding"

!macro GiveUp CODE TEXT
  MessageBox MB_OK|MB_ICONSTOP "${TEXT}" /SD IDOK
  SetErrorLevel ${CODE}
  Quit
!macroend

; Windows lets nobody write to a program that is running.
!macro RefuseIfRunning PROGRAM
  ${If} ${FileExists} "$INSTDIR\program\python\${PROGRAM}"
    ClearErrors
    FileOpen $0 "$INSTDIR\program\python\${PROGRAM}" a
    ${If} ${Errors}
      !insertmacro GiveUp ${IN_USE} $(InUse)
    ${EndIf}
    FileClose $0
  ${EndIf}
!macroend

!macro RefuseIfInUse
  !insertmacro RefuseIfRunning python.exe
  !insertmacro RefuseIfRunning pythonw.exe
!macroend

!macro SetSearchPath ACTION
  nsExec::Exec '${PYTHON} -m app.system.search_path ${ACTION} "$INSTDIR\program\bin"'
  Pop $0
  SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=1000
!macroend

Section
  !insertmacro RefuseIfInUse
  ${If} ${FileExists} "$INSTDIR\program\*"
  ${AndIfNot} ${FileExists} "$INSTDIR\program\trekbank.ico"
    !insertmacro GiveUp ${FAILED} $(Failed)
  ${EndIf}

  ; The old version stays whole until the new one is.
  RMDir /r "$INSTDIR\program.new"
  RMDir /r "$INSTDIR\program.old"
  ClearErrors
  SetOutPath "$INSTDIR\program.new"
  File /r "${FOLDER}/program/*"
  SetOutPath "$INSTDIR"
  ${If} ${Errors}
    RMDir /r "$INSTDIR\program.new"
    !insertmacro GiveUp ${FAILED} $(Failed)
  ${EndIf}
  !insertmacro RefuseIfInUse
  ${If} ${FileExists} "$INSTDIR\program\*"
    Rename "$INSTDIR\program" "$INSTDIR\program.old"
  ${EndIf}
  Rename "$INSTDIR\program.new" "$INSTDIR\program"
  ${If} ${Errors}
    Rename "$INSTDIR\program.old" "$INSTDIR\program"
    RMDir /r "$INSTDIR\program.new"
    !insertmacro GiveUp ${IN_USE} $(InUse)
  ${EndIf}
  RMDir /r "$INSTDIR\program.old"
  File "${FOLDER}/Trekbank.exe"
  WriteUninstaller "$INSTDIR\Uninstall.exe"

  ; Compile what the window, a run and a certificate load, so that the first start is as quick as any other.
  nsExec::Exec '${PYTHON} -c "import app.cli.main, app.gui.launch, app.gui.window, app.acquisition.runner, app.certificate.figures"'
  Pop $0
  !insertmacro SetSearchPath add

  SetOutPath "$DOCUMENTS" ; where the shortcut starts, so that no data lands among the program's files
  CreateShortcut "$SMPROGRAMS\Trekbank.lnk" "$INSTDIR\Trekbank.exe" "" "$INSTDIR\program\trekbank.ico"
  CreateShortcut "$SMPROGRAMS\$(Manual).lnk" "$INSTDIR\program\manual\README.html"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "${TITLE}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "$INSTDIR\program\trekbank.ico"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "InstallLocation" "$INSTDIR"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\Uninstall.exe"'
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "EstimatedSize" ${SIZE_KB}
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

Section "Uninstall"
  !insertmacro RefuseIfInUse
  !insertmacro SetSearchPath remove
  Delete "$SMPROGRAMS\Trekbank.lnk"
  Delete "$SMPROGRAMS\Trekbank manual.lnk"
  Delete "$SMPROGRAMS\Trekbank-handleiding.lnk"
  RMDir /r "$INSTDIR\program"
  RMDir /r "$INSTDIR\program.new"
  RMDir /r "$INSTDIR\program.old"
  Delete "$INSTDIR\Trekbank.exe"
  Delete "$INSTDIR\Uninstall.exe"
  RMDir "$INSTDIR" ; only if nothing else is in it
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
