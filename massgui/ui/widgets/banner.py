"""The banner: the conditions that hold now, the request to the observer, and the last message.

Its height never changes, so that nothing below it moves. When room is short, the less urgent
conditions are shown by their names alone, and the tooltip has everything in full.
"""

import html
from collections.abc import Iterator

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QSizePolicy, QWidget

from massgui.observing.conditions import Condition, Level
from massgui.observing.events import Notice
from massgui.observing.status import LinkState, Status
from massgui.sky.coordinates import Coordinates
from massgui.sky.site import Site
from massgui.sky.times import utc
from massgui.ui.theme import set_role
from massgui.ui.widgets.parts import button, container, row
from massgui.ui.widgets.remarks import Remarks, link

_PERCENTS = (14, 30, 45, 60, 72)  # of the width, for the conditions beside a message
_LONGEST_MESSAGE = 400  # characters; the log has the rest


class Banner(QWidget):
    """The banner, with what holds now at the left and the last message at the right."""

    def __init__(self) -> None:
        super().__init__()
        self.sound = False
        self.conditions: tuple[Condition, ...] = ()
        self.notice: Notice | None = None
        self._request = self._coordinates = self._calm = ""
        self._earlier_notices = 0
        self.present = Remarks("Conditions and request")
        self.message = Remarks("Last message")
        self.dismiss_button = button("Dismiss", "The Log page keeps it (F8)", self.dismiss)
        message_row = row(self.message, self.dismiss_button, spacing=4)
        message_row.setStretch(0, 1)
        self._message_box = container(message_row)
        for part in (self.present, self.message, self._message_box):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._row = row(self.present, self._message_box)
        self.setLayout(self._row)
        self.setFixedHeight(self.present.height())
        self._show()

    def show_status(self, status: Status, site: Site) -> None:
        request = status.prompt
        coordinates = ""
        if status.sought:
            request = request or f"Acquiring {status.sought.name}."
            coordinates = str(Coordinates.of(status.sought, site, status.time_s))
        calm = "No unit is connected." if status.link is LinkState.DISCONNECTED else "No alarms."
        shown = (self.conditions, self._request, self._coordinates, self._calm)
        if (status.conditions, request, coordinates, calm) == shown:
            return
        raised = {x.trouble for x in status.conditions} - {x.trouble for x in self.conditions}
        if raised or (status.prompt and not self._request):
            self._ring()
        self.conditions = status.conditions
        self._request = request
        self._coordinates = coordinates
        self._calm = calm
        self._show()

    def show_notices(self, *notices: Notice) -> None:
        """Show the last warning or error, but none that only tells that a condition was raised."""
        messages = [x for x in notices if x.level >= Level.WARNING and not x.condition]
        for message in messages:
            if self.notice and self.notice.text != message.text:
                self._earlier_notices += 1
            self.notice = message
        if messages:
            self._ring()
            self._show()

    def dismiss(self) -> None:
        """Take the message away. A condition stays for as long as it holds."""
        self.notice = None
        self._earlier_notices = 0
        self._show()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show()

    def _show(self) -> None:
        conditions = [_in_full(x) for x in self.conditions]
        in_full = "<br>".join(conditions + self._request_markup(self._coordinates))
        in_full = in_full or f'<span class="muted">{self._calm}</span>'
        self._message_box.setVisible(self.notice is not None)
        if self.notice:
            self._share_the_width(in_full)
        self._row.activate()  # so that the panes have their new widths
        if self.notice:
            self._show_message(self.notice)
        self.present.show_wordings(self._wordings(in_full), in_full)
        set_role(self.present, self._role())

    def _share_the_width(self, in_full: str) -> None:
        """Give the conditions as much of the width as they need, and the message the rest."""
        width_px = self.contentsRect().width() - self._row.spacing()
        fitting = (x for x in _PERCENTS if self.present.fits(in_full, x * width_px // 100))
        percent = next(fitting, _PERCENTS[-1])
        self._row.setStretch(0, percent)
        self._row.setStretch(1, 100 - percent)

    def _role(self) -> str:
        if self.conditions:
            return "alarm" if self.conditions[0].level is Level.ERROR else "warn"
        return "ask" if self._request else "tile"

    def _wordings(self, in_full: str) -> Iterator[str]:
        """Yield ever shorter wordings of the conditions and the request."""
        if self.conditions or self._request:
            for size in ("x-large", "large"):
                yield f'<span style="font-size: {size}">{in_full}</span>'
        yield in_full
        for explained in range(len(self.conditions), 0, -1):
            yield self._in_short(explained, self._coordinates)
        yield self._in_short(1, coordinates="")
        yield self._in_short(0, self._coordinates)
        yield self._in_short(0, coordinates="")

    def _in_short(self, explained: int, coordinates: str) -> str:
        """Return all in one paragraph, with only so many of the conditions in full."""
        parts = [_in_full(x) for x in self.conditions[:explained]]
        parts += [_named(x) for x in self.conditions[explained:]]
        return " &nbsp; ".join(parts + self._request_markup(coordinates))

    def _request_markup(self, coordinates: str) -> list[str]:
        if not self._request:
            return []
        return [f"<b>►&nbsp;{html.escape(self._request)}</b> {coordinates}"]

    def _show_message(self, notice: Notice) -> None:
        earlier = f", and {self._earlier_notices} earlier" if self._earlier_notices else ""
        colour = "bad" if notice.level is Level.ERROR else "warning"
        head = f'<span class="{colour}">Message at {utc(notice.time_s):%H:%M}{earlier}:</span>'

        def cut_to(length: int) -> str:
            if len(notice.text) <= length:
                return f"{head} {html.escape(notice.text)}"
            # The middle is left out, since a message ends with its cause and its remedy.
            start = notice.text[: length // 4]
            end = notice.text[-(3 * length // 4 + 1) :]
            return f"{head} {html.escape(start)}…{html.escape(end)} (see Log)"

        lengths = range(min(len(notice.text), _LONGEST_MESSAGE), -1, -8)
        self.message.show_wordings(map(cut_to, lengths), cut_to(5 * _LONGEST_MESSAGE))

    def _ring(self) -> None:
        if self.sound:
            QApplication.beep()


def _name(condition: Condition) -> str:
    return condition.trouble.key.replace("_", " ").capitalize()


def _named(condition: Condition) -> str:
    """Return a condition's name as a link to its entry, after a mark whose shape is its level."""
    mark, colour = ("■", "bad") if condition.level is Level.ERROR else ("▲", "warning")
    name = _name(condition).replace(" ", "\N{NO-BREAK SPACE}")
    return f'<b><span class="{colour}">{mark}</span>&nbsp;{link(condition.trouble.key, name)}</b>'


def _in_full(condition: Condition) -> str:
    text = condition.text.removeprefix(f"{_name(condition)}: ")
    return f"{_named(condition)}: {html.escape(text)}"
