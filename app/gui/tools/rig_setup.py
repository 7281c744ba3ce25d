"""The menu entries for a rig's first day: build, commission, accept, and the support file."""

from datetime import date
from pathlib import Path

from app.config.rig import Rig
from app.errors import BadInput
from app.gui.context import Context
from app.gui.login import as_manager
from app.gui.tools import Entry
from app.language import Translator


def entries(tr: Translator) -> list[Entry]:
    return [
        Entry("laboratory", tr("New rig…"), new_rig),
        Entry("laboratory", tr("Commission the rig…"), commission),
        Entry("laboratory", tr("Test the frame's controller…"), accept),
        Entry("laboratory", tr("Save a support file…"), save_support),
    ]


def _chosen_rig(context: Context) -> Rig | None:
    """None, with a message, if it cannot be read or is in use."""
    tr = context.tr
    try:
        if context.machine.testing:
            raise BadInput(tr("A test is running. Wait for it to end, or stop it."))
        return Rig.load(context.rig)
    except BadInput as error:
        context.error(str(error))
        return None


def new_rig(context: Context) -> None:
    from app.gui.setup.rig_builder import RigBuilder

    as_manager(context, lambda: context.show(RigBuilder(context, None)))


def change_rig(context: Context) -> None:
    from app.gui.setup.rig_builder import RigBuilder

    if rig := _chosen_rig(context):
        as_manager(context, lambda: context.show(RigBuilder(context, rig)))


def commission(context: Context) -> None:
    from app.gui.setup.commissioning import CommissioningDialog

    if rig := _chosen_rig(context):
        as_manager(context, lambda: context.show(CommissioningDialog(context, rig)))


def accept(context: Context) -> None:
    from app.gui.setup.acceptance import AcceptanceDialog

    if rig := _chosen_rig(context):
        as_manager(context, lambda: context.show(AcceptanceDialog(context, rig)))


def save_support(context: Context) -> None:
    from app.laboratory.support import save_support_file

    tr, rig = context.tr, context.rig if context.rig in Rig.available() else None

    def write(path: Path) -> None:
        context.machine.release()  # so that the rig can be checked; a test is left alone
        context.run(
            tr("Saving the support file"),
            lambda _: save_support_file(path, rig),
            lambda _: context.notice(
                tr("Saved {name}. It holds no client data or passwords.", name=path.name)
            ),
            cancellable=False,
        )

    context.choose_target(tr("Save a support file…"), f"trekbank-support-{date.today()}.zip", write)
