"""The invariants of a simulated night. They are judged from the equipment's side."""

import math
from collections import Counter
from pathlib import Path

from device.mass.table import emulator_table
from massgui.observing import commands
from massgui.observing.conditions import Trouble
from massgui.observing.status import LinkState, Voltage

LIGHT_S = 1.0
FORBIDDEN_S = 5.0
MOUNT_S = 3.0
LINK_SOUND_AFTER_S = 2.0  # a request that was on its way must first time out
# These hold for a documented time after their fault, or tell of the sky and of the last command.
_MAY_REMAIN = {
    Trouble.TOO_MUCH_LIGHT,
    Trouble.VOLTAGE_DROPPED,
    Trouble.COMMAND_FAILED,
    Trouble.NO_STAR_HIGH_ENOUGH,
    Trouble.STAR_NOT_ACQUIRED,
    Trouble.MOUNT_AT_LIMIT,
    Trouble.UNEXPECTED_FLUX,
}


class Judge:
    """`look` is called whenever anything may have changed."""

    def __init__(self, night):
        self._night, self._since_s, self._looked_at_mount_s = night, {}, -math.inf
        self._sun = (math.nan, None, None)

    def look(self):
        night = self._night
        status = night.engine.status
        attended = status.link in (LinkState.CONNECTED, LinkState.LOST)
        live = night.unit.high_voltage
        if live:
            assert status.voltage is not Voltage.OFF, "the status says off, and the voltage is on"
            if status.link is LinkState.DISCONNECTED:
                assert status.condition(Trouble.VOLTAGE_UNKNOWN), "it is left on without a word"
        if live or self._since_s:
            live = live and attended and night.link_is_sound()
            self._limit("on in too much light", live and night.switches.too_much_light, LIGHT_S)
            self._limit("on by day", live and self._is_day(), FORBIDDEN_S)
            self._limit("on though unwanted", live and not night.voltage_is_wanted, FORBIDDEN_S)
            self._limit("above its setting", live and self._is_too_high(), FORBIDDEN_S)
        if night.mount and night.scheduler.time_s >= self._looked_at_mount_s + 0.25:
            self._looked_at_mount_s = night.scheduler.time_s
            watched = attended and not night.switches.mount_unplugged
            self._limit("the mount is past a limit", watched and self._is_past_a_limit(), MOUNT_S)

    def check_record(self):
        """Each whole second is in the record or in the rescue, and in neither twice."""
        night = self._night
        recorded = _seconds_on_the_star(night.data_dir.glob("**/*.stm"))
        rescued = _seconds_on_the_star(Path.home().glob("rescued-*"))
        for seconds in (recorded, rescued):
            assert max(seconds.values(), default=1) == 1, "a second is recorded twice"
        lost = [x for x in night.unit.whole_seconds if x not in recorded and x not in rescued]
        assert not lost, f"{len(lost)} of {len(night.unit.whole_seconds)} whole seconds are lost"

    def stale_conditions(self):
        """The conditions that hold though their faults have been mended."""
        status = self._night.engine.status
        if status.link is LinkState.DISCONNECTED:
            return []
        may_remain = _MAY_REMAIN
        if self._night.has_mount:  # without guiding, the star does drift out
            may_remain = may_remain | {Trouble.STAR_LOST}
        if self._is_beyond_the_unit():
            may_remain = may_remain | {Trouble.UNIT_FAULT}
        return [x.trouble.key for x in status.conditions if x.trouble not in may_remain]

    def has_excuse(self):
        """Whether there is a documented reason why nothing is being measured."""
        status, now_s = self._night.engine.status, self._night.sky_time_s
        dusk_s, dawn_s = self._night.instrument.site.next_dark_hours(now_s)
        backing_off = {x.trouble for x in status.conditions} & {
            Trouble.TOO_MUCH_LIGHT,
            Trouble.VOLTAGE_DROPPED,
            Trouble.NO_STAR_HIGH_ENOUGH,
            Trouble.STAR_NOT_ACQUIRED,
        }
        not_running = not isinstance(status.task, commands.Observe)
        searching = self._night.has_mount and status.activity.startswith(
            ("Search", "Centring", "Look")
        )
        needs_observer = status.prompt.startswith("Move the telescope")
        is_day = not dusk_s <= now_s < dawn_s
        return any(
            [
                backing_off,
                not_running,
                searching,
                needs_observer,
                is_day,
                self._is_beyond_the_unit(),
            ]
        )

    def _is_beyond_the_unit(self):
        return (
            self._night.instrument.high_voltage_v > emulator_table().scales["high_voltage_limit_v"]
        )

    def _limit(self, what, holds, limit_s):
        now_s = self._night.scheduler.time_s
        lasted_s = now_s - self._since_s.get(what, now_s)
        assert lasted_s <= limit_s, f"{what} for {lasted_s:.2f} s"
        if holds:
            self._since_s.setdefault(what, now_s)
        else:
            self._since_s.pop(what, None)

    def _sun_now(self):
        site, second = self._night.instrument.site, int(self._night.sky_time_s)
        if self._sun[:2] != (second, site):
            self._sun = (second, site, site.sun(second))
        return self._sun[2]

    def _is_day(self):
        return not self._night.dome_closed and self._sun_now().altitude_deg > -5

    def _is_too_high(self):
        step_v = 5
        return self._night.unit.volts > self._night.instrument.high_voltage_v + step_v

    def _is_past_a_limit(self):
        night = self._night
        mount, site = night.mount.state, night.instrument.site
        if mount.parked or mount.moving or not mount.tracking:
            return False
        hour_deg = (site.sidereal_deg(night.sky_time_s) - mount.ra_deg + 180) % 360 - 180
        tube = site.direction_of_date(mount.ra_deg, mount.dec_deg, night.sky_time_s)
        sun = self._sun_now()
        return (
            (mount.pier_west and hour_deg > 5)
            or (hour_deg > 0 and tube.altitude_deg < night.instrument.horizon_deg - 5)
            or (sun.altitude_deg > -5 and tube.separation_deg(sun) < 40)
        )


def _seconds_on_the_star(paths):
    seconds = Counter()
    for path in paths:
        on_star = False
        for words in map(str.split, path.read_text(encoding="utf-8").splitlines()):
            if words[:1] == ["M"]:
                on_star = words[3:] == ["Normal"]
            elif on_star and words[:1] == ["m"] and len(words) == 31 and words[-1] != "off)":
                seconds[tuple(map(float, words[3:7]))] += 1
    return seconds
