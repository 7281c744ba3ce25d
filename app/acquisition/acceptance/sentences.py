"""The sentences of docs/frame-registers.md that a controller is held to, word for word."""

from enum import Enum


class Sentence(Enum):
    IDENTITY = "The identity block holds these values."
    ANSWERS = "Answer within timeout_s (0.5 s)."
    UNITS = "Units are N, mm and s."
    SIGNS = "Tension is positive, and so is travel that stretches the specimen."
    STATE = "The state is 2 from the scan that takes a movement until its demand has arrived."
    SEQUENCE = (
        "Carry out a command once, when the sequence number differs from the last one taken, and copy "
        "that number to the status."
    )
    NO_JUMP = "A new movement replaces the one under way and starts from the present demand, with no jump."
    CHANGE_OF_MODE = "When the control mode changes, the demand starts from the present force or travel."
    ENABLE = "Clear a trip whose cause is gone, hold position, start the watchdog."
    RAMP_FORCE = "Force control. Ramp, then hold the force."
    MOVE = "Travel control. Ramp, then hold the position."
    HOLD = "Keep the present demand, in the present control mode."
    STOP = "Cease all motion now, keep the position, go to state 0, stop the watchdog. Never refused."
    FINISH_CYCLE = "Lower the wave's count to the next even number above the half cycles completed."
    TRIM = "Change the wave's levels from its next half cycle on."
    REFUSALS = (
        "Refuse codes other than 1 and 6 unless enabled, and any level or target beyond the limits given "
        "with enable."
    )
    NO_WAVE = "Codes 7 and 8 do nothing when no wave is running."
    TRIP_STAYS = "A trip stays in the status until the next enable."
    WAVE_SHAPE = "Each half cycle lasts T = 1/(2f) and goes from the demand a at its start to a target b"
    WAVE_END = "The last half cycle goes to the end level instead, and the frame then holds that force."
    WAVE_COUNTER = "half cycles completed since the last wave command"
    WATCHDOG = (
        "If it stays the same for that long while the frame is enabled, trip with code 2, ramp the force "
        "to zero at the unloading rate, and stop."
    )
    OTHER_TRAFFIC = "Other traffic must not feed the watchdog."
    LIMITS = "Trip and stop at the force and travel limits."
    STEADY_FORCE = (
        "At rest, the mean force is within 10 N of the demand, and its scatter is at most 10 N rms."
    )
    OVERSHOOT = (
        "At the end of a ramp that takes half a second, the force overshoots by at most 10 % of the "
        "ramp's height."
    )
    AMPLITUDE = (
        "At 2 Hz, or at the rig file's max_frequency_Hz if that is lower, the force has between 60 and "
        "120 % of the demand's amplitude."
    )
    BAD_RATES = (
        "It should refuse an unknown code, and a rate, speed, frequency or count that is zero or negative."
    )
    REFUSAL_IS_HARMLESS = "A refused command should leave the movement under way as it is."
    BELOW_ZERO = (
        "It should accept force levels down to minus the force limit, because a load cell that reads low "
        "needs one to unload."
    )

    @property
    def title(self) -> str:
        return self.name.lower().replace("_", " ")

    @property
    def is_advice(self) -> bool:
        """Trekbank runs a test safely on a controller that does otherwise."""
        return "should" in self.value.split()
