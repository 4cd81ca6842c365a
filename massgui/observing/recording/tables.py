"""What is derived from the record: the result table, and the latest result for weather pages."""

import json
from pathlib import Path

from massgui.errors import InputError, describe
from massgui.files.plain.atomic import write_text
from massgui.files.results import Row, header_text, row_values, rows_text
from massgui.observing.events import Board, Level
from massgui.pipeline.live.restorer import Results

LATEST_VERSION = 1


class Tables:
    def __init__(self, table: Path, latest: Path, board: Board) -> None:
        self._table, self._latest, self._board = table, latest, board
        self._written: tuple[Row, ...] = ()
        self._failing = False

    def update(self, results: Results) -> None:
        if results.restoring or not results.heights_km:
            return
        try:
            self._write_table(results)
            if results.rows:
                latest = {"format_version": LATEST_VERSION, **row_values(results.rows[-1])}
                write_text(self._latest, json.dumps(latest, indent=1) + "\n")
        except (InputError, OSError) as error:
            if not self._failing:
                text = f"{describe(error)}. The table will be written again; the record is safe."
                self._board.notify(text, Level.WARNING)
            self._written, self._failing = (), True
        else:
            self._written, self._failing = results.rows, False

    def _write_table(self, results: Results) -> None:
        done = len(self._written)
        if done and results.rows[:done] == self._written and self._table.exists():
            with self._table.open("a", encoding="utf-8", newline="") as file:
                file.write(rows_text(results.rows[done:]))
        else:
            write_text(self._table, header_text(results.heights_km) + rows_text(results.rows))
