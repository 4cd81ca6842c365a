import io

from massgui.cli.printing import EventPrinter
from massgui.observing import commands
from massgui.sky.stars import bright_stars, find_star


def test_the_terminal_gives_the_coordinates_of_the_star_that_it_asks_for(rig, capsys):
    printer = EventPrinter(rig.engine, io.StringIO())
    rig.send(commands.MoveByHand(True))
    rig.send(commands.ChooseStar(find_star("Capella", bright_stars())))
    rig.send(commands.Observe())
    rig.wait_until(lambda: rig.status.prompt)
    printer.print_events()
    request, coordinates = (x for x in capsys.readouterr().err.splitlines() if x.startswith(">>>"))
    assert request == ">>> Bring Capella into the field."
    assert coordinates.startswith(">>> RA 05:16:41 Dec +45:59:53 (J2000), 05:18:")


def test_the_terminal_shows_the_unbiased_seeing_beside_the_methods_own(rig):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    printer = EventPrinter(rig.engine, terminal)
    rig.observe(60)
    rig.close()
    printer.print_events()
    (row,) = rig.results.rows
    own, unbiased = row.seeing_free_arcsec.value, row.seeing_free_unbiased_arcsec.value
    assert f'free {own:.2f}", unbiased {unbiased:.2f}"' in terminal.getvalue()
