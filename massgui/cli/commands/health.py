"""`massgui health`: the unit's constants night by night, and what has drifted."""

import sys
from argparse import Namespace
from functools import partial

from massgui.cli.campaign import Campaign, chosen_reduction
from massgui.cli.options import output, warn
from massgui.errors import InputError, describe, one_line
from massgui.files.night import corrections_path
from massgui.models.instrument import Instrument
from massgui.pipeline.health.night import examine_file
from massgui.pipeline.health.remarks import counted, season_remarks, settings_text
from massgui.pipeline.health.season import Season, health_table, seasons_of
from massgui.pipeline.health.storing import store_with_night, tests_beside


def run(args: Namespace) -> int:
    reduction = chosen_reduction(args)
    campaign = Campaign(args)
    with output(args.output, campaign.files) as table:
        seasons = seasons_of(campaign.read(partial(examine_file, reduction)))
        table.write(health_table(seasons))
        table.flush()  # at a terminal, the words should come last
    tests = tests_beside(campaign.files, warn)
    succeeded = not campaign.failed
    for season in seasons:
        emulated = season.nights[0].emulated
        if emulated:
            _say("The following is of EMULATED nights, and not of a real unit.")
        for remark in season_remarks(season, [x for x in tests if x.emulated == emulated]):
            _say(remark)
        if not args.store:
            _advise(season)
        elif not _store(season, reduction.instrument):
            succeeded = False
    return 0 if succeeded else 1


def _advise(season: Season) -> None:
    nights = [night for night in season.nights if season.better_values(night)]
    if nights:
        _say(
            f"There are better values for {counted(len(nights), 'night')}. Those for "
            f"{nights[-1].name} are {settings_text(season.better_values(nights[-1]))}. "
            "Nothing has been changed: --store keeps each night's values with that night, and "
            "restores it again. For the nights to come, put them into the instrument file."
        )


def _store(season: Season, instrument: Instrument) -> bool:
    """Store each night's better values, and return whether all of them could be stored."""
    nights = [night for night in season.nights if season.better_values(night)]
    if not nights:
        _say("No night calls for other values, so nothing has been stored.")
    all_stored = True
    for night in nights:
        changes = season.better_values(night)
        try:
            season.check_storable(night)
            store_with_night(night.record, changes, instrument)
        except InputError as error:
            _say(f"massgui: {describe(error)}")
            all_stored = False
        else:
            _say(f"Stored in {corrections_path(night.record)}: {settings_text(changes)}.")
    return all_stored


def _say(text: str) -> None:
    print(one_line(text), file=sys.stderr)
