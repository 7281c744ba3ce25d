"""How far a connected rig is commissioned, and what a run takes over from that."""

from typing import TYPE_CHECKING, Any

from app.config.commissioning import InstrumentState, Standing, standing, states_in_file

if TYPE_CHECKING:
    from app.acquisition.connected_rig import ConnectedRig


def instrument_states(connected: "ConnectedRig") -> list[InstrumentState]:
    """The rig file's settings, with what each instrument said of itself."""
    said = {
        item.key: {
            "model": item.model,
            "serial": item.serial,
            "read_back": dict(connected.read_back[item.key]),
        }
        for item in connected.instruments
    }
    return [state.model_copy(update=said[state.key]) for state in states_in_file(connected.rig)]


def standing_of(connected: "ConnectedRig") -> Standing:
    found = standing(connected.rig, instrument_states(connected), connected.simulated)
    return found.model_copy(update={"required": False}) if connected.virtual else found


def for_the_run(connected: "ConnectedRig") -> dict[str, Any]:
    """Changes to a new run's settings. A measured compliance takes the place of a typed one."""
    found = standing_of(connected)
    measured = found.compliance_mm_per_n
    return {"commissioning": found} | ({} if measured is None else {"frame_compliance_mm_per_n": measured})
