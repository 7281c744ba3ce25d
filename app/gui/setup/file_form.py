"""What the editors of wires, methods and programmes share: a name, a description, and saving."""

from collections.abc import Callable
from typing import Any, Generic

from PySide6.QtWidgets import QLineEdit

from app.config.toml_file import File, explained
from app.gui.context import Context
from app.gui.dialogs import Dialog
from app.gui.wording import description
from app.laboratory import library


class FileForm(Dialog, Generic[File]):
    """It adds a file, starting from `start` if that is given, or is `correcting` that one. `then` gets the name."""

    topic = "library"

    def __init__(
        self,
        context: Context,
        title: str,
        start: File | None,
        correcting: bool,
        then: Callable[[str], object],
        *,
        width: int = 640,
        height: int = 0,
    ) -> None:
        tr = context.tr
        super().__init__(
            tr, f"{title}: {start.name}" if start and correcting else title, width=width, height=height
        )
        self._context, self._start, self._correcting, self._then = context, start, correcting, then
        name = "" if start is None else start.name if correcting else tr("{name} copy", name=start.name)
        self.name = QLineEdit(name, maxLength=100)
        self.name.setEnabled(not correcting)
        self.description = QLineEdit(description(tr, start) if start and correcting else "", maxLength=200)
        self.description.setPlaceholderText(tr("optional"))
        self._described = self.description.text()
        self.save = self.add_button(tr("Save"), self._save, primary=True)

    def checked(self, kind: type[File], table: dict[str, Any]) -> File:
        """The file that holds `table`, under the name and description that are typed."""
        words = self.description.text().strip()
        if not self._correcting or words != self._described:
            table = {key: value for key, value in table.items() if key != "description_nl"} | {
                "description": words
            }
        with explained(""):
            return kind.model_validate(table | {"name": self.name.text().strip()})

    def file(self) -> File:
        """Raises BadInput for what is wrong in the form."""
        raise NotImplementedError

    def _save(self) -> None:
        file = self.file()
        if self._correcting:
            library.correct(self._context.tr, file)
        else:
            library.add(file)
        self._then(file.name)
        self._context.requests.reload_config.emit()
