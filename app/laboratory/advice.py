"""What each cause of an ending means to the operator. The window and the alerts say the same."""

from app.language import Translator


def advice(tr: Translator, cause: str | None) -> tuple[str, str]:
    """What happened, and what to do."""
    return {
        "link": (
            tr("An instrument cannot be reached"),
            tr("Check its cable and power, and its port under Set up."),
        ),
        "silence": (
            tr("An instrument gives no valid readings"),
            tr("Check its cable and power, and that a laser's target is within its range."),
        ),
        "refused": (
            tr("An instrument refused a command"),
            tr("Look for an error on its own panel, and check that it is set to remote control."),
        ),
        "identity": (
            tr("This is not the expected instrument"),
            tr("The ports may be swapped. Choose them again under Set up."),
        ),
        "restarted": (tr("An instrument restarted"), tr("Check its power supply before you go on.")),
        "emergency stop": (
            tr("The emergency stop is pressed"),
            tr("Make the rig safe, then release the button and reset the frame."),
        ),
        "watchdog": (
            tr("The frame lost contact with this PC"),
            tr("Check the frame's cable, and switch off the PC's sleep mode."),
        ),
        "frame": (
            tr("The frame reported a fault"),
            tr("Check its limit switches and its drive, and reset it at its own panel."),
        ),
        "busy": (tr("The rig is in use"), tr("Another test or window holds it. End that one first.")),
        "overload": (
            tr("The load cell is overloaded"),
            tr("Take the load off, and have the load cell checked before the next test."),
        ),
        "force limit": (
            tr("The force limit was reached"),
            tr("Take the load off, and check that nothing blocks the frame."),
        ),
        "travel limit": (
            tr("The travel limit was reached"),
            tr("Check whether the specimen slid out of its clamps, and return the frame."),
        ),
        "slip limit": (
            tr("The slip limit was reached"),
            tr("Look at the connectors, and note what you see with the specimen."),
        ),
        "tracking limit": (
            tr("Load cell and frame disagree"),
            tr("Check the load cell's cable and that the specimen is held well."),
        ),
        "frozen": (tr("A reading is frozen"), tr("Check that the sensor moves freely, then restart it.")),
        "direction": (
            tr("A sensor reads the wrong way round"),
            tr("Check how it is mounted, or have its direction reversed in the rig file."),
        ),
        "no specimen": (
            tr("The preload was not reached"),
            tr("Mount a specimen, take up its slack with the jog buttons, and start again."),
        ),
        "peaks": (
            tr("The frame cannot reach the programme's peaks"),
            tr("Lower the frequency of that block, or have the frame's controller tuned."),
        ),
        "disk": (
            tr("The run cannot be written to disk"),
            tr("Free some disk space, or reconnect the drive. What was written is kept."),
        ),
        "not stopped": (
            tr("The frame may still be moving"),
            tr("Press the emergency stop now. Then check the frame's cable."),
        ),
        "gone": (
            tr("Contact with the test was lost"),
            tr("Check that the frame stands still, and press the emergency stop if it does not."),
        ),
        "break": (
            tr("The specimen broke before the end"),
            tr("Record where it failed. The run counts in the series' verdict."),
        ),
        "slid out": (
            tr("The specimen slid out"),
            tr("Record how it failed. Its highest force counts as its failure load."),
        ),
        "load lost": (
            tr("The frame lost its load"),
            tr("The specimen seems whole. Check the grips and the frame's drive before you go on."),
        ),
        "disagreement": (
            tr("The two load cells disagree"),
            tr("Have both checked against a reference before the next test."),
        ),
        "files": (
            tr("The run's files were moved or deleted"),
            tr(
                "What was measured has been saved. Keep sync and clean-up programs out of the series' folder."
            ),
        ),
        "killed": (
            tr("The test was interrupted"),
            tr("The PC or the program stopped. Look at the frame: its force is not known."),
        ),
        "operator": (
            tr("The test was stopped"),
            tr("The specimen may still be under load. Look before you open the clamps."),
        ),
        "no blow": (tr("No blow came"), tr("Arm the rig again, or lower the trigger level.")),
        "bad input": (tr("The test did not start"), tr("Nothing has moved. Put this right and start again.")),
    }.get(
        cause or "",
        (tr("Something went wrong"), tr("Check that the frame stands still, and pass this message on.")),
    )
