"""When a search takes its two optional steps. Each grows rarer while it does not help.

A *look* is a descent from the most promising box. *Levelling* bounds boxes again on other planes.
The schedules change only the time, never what is proven.
"""

from ..compiler.arrays import Record
from ..compiler.jit import inner

#: Before this sweep, the bounds are too loose to point at a better pose.
FIRST_LOOK = 2
#: A search that lasts this many sweeps may have a flat optimum.
FIRST_LEVELLING = 32
#: A search over angles often lasts that long without one, since it has several basins to close.
FIRST_LEVELLING_OF_ANGLES = 128
#: Levelling costs many sweeps, so each failure makes the pause so many times as long.
_LEVELLING_BACK_OFF = 4


@inner
def start_schedules(progress: Record, turns: bool) -> None:
    progress.next_look = FIRST_LOOK
    progress.missed_looks = 0
    progress.next_levelling = FIRST_LEVELLING_OF_ANGLES if turns else FIRST_LEVELLING
    progress.levelling_pause = 1


@inner
def schedule_look(progress: Record, last_one_helped: bool) -> None:
    if last_one_helped:
        progress.missed_looks = 0
    else:
        progress.missed_looks += 1
    progress.next_look = progress.sweeps + 1 + progress.missed_looks // 2


@inner
def schedule_levelling(progress: Record, last_one_helped: bool) -> None:
    if last_one_helped:
        progress.levelling_pause = 1
    else:
        progress.levelling_pause *= _LEVELLING_BACK_OFF
    progress.next_levelling = progress.sweeps + progress.levelling_pause
