"""What a boot does with the state that it finds: resume it, or return to the factory's."""

from ..declarations.event import WARNING, Event
from ..declarations.mission import SAFE, SHUTDOWN
from ..storage.parameters import keep_only_calibrations
from ..storage.state import State
from .core import MODE_ENTERED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..declarations.dictionary import Dictionary
    from ..storage.log import EventLog
    from ..storage.memory_map import Storage

REBOOTED = Event(23, "rebooted", WARNING, "The computer has started again", "so far")
REBOOT_LOOP = Event(24, "reboot_loop", WARNING, "It holds safe, with the launch parameters")
DICTIONARY_CHANGED = Event(
    25, "dictionary_changed", WARNING, "Packets from here on follow this dictionary", "id"
)
# A board's program reports these.
IMAGE_REPAIRED = Event(
    42, "image_repaired", WARNING, "Files of the software were restored", "files"
)
IMAGE_FAULT = Event(
    43,
    "image_fault",
    WARNING,
    "One of a board's two software images cannot be used",
    labels=("fallback_started", "beyond_repair"),
)

STABLE_S = 600  # a boot that runs soundly this long was no part of a loop
LOOP_BOOTS = 4  # so many reboots with none stable between them are one

_SCHEDULES = ("queue", "plan", "passes")


def resume(
    dictionary: "Dictionary", storage: "Storage", state: State, start_mode: str, log: "EventLog"
) -> None:
    """Make a state fit to go on from. The boot is counted first, in case it gets no further."""
    shut = state.mode == SHUTDOWN or (not storage.is_bare and storage.is_shut_down())
    if not storage.is_bare:
        storage.latch_shutdown(shut)
    if shut:
        if state.mode != SHUTDOWN:
            log.report(MODE_ENTERED, SHUTDOWN)
        state.mode = state.interrupted = SHUTDOWN
        state.retired = True
        return
    if (known_id := dictionary.mission.dictionary_id) not in (0, state.dictionary_id):
        if state.boots and not storage.is_bare:
            log.report(DICTIONARY_CHANGED, known_id)  # the id is saved once this is stored
        else:
            state.dictionary_id = known_id
    if state.boots:
        log.report(REBOOTED, state.boots)
        state.quick_boots += 1
    else:
        state.mode = state.interrupted = start_mode
        log.report(MODE_ENTERED, start_mode)
    # The saved modes may be lost, or be those of other software.
    first_mode = dictionary.parameters["start_mode"].default
    state.interrupted = state.interrupted or first_mode
    if not state.mode and state.quick_boots < LOOP_BOOTS:
        state.mode = first_mode
        log.report(MODE_ENTERED, first_mode)
    state.boots += 1
    state.retired = state.retired or (state.mode and dictionary.modes[state.mode].phase) == "end"
    if state.quick_boots >= LOOP_BOOTS:
        _return_to_factory(dictionary, storage, state, log)
    storage.save_state(state)


def salvage(dictionary: "Dictionary", storage: "Storage") -> State:
    """Return a state for after a boot that raised: fresh, but for what must never be undone."""
    try:
        state = State(dictionary, b"", storage.record("mission state").load())
    except Exception:
        state = State(dictionary)
    state.boots, state.quick_boots = 1, LOOP_BOOTS
    try:
        if storage.is_shut_down():
            state.mode = SHUTDOWN
        saved = State(dictionary, storage.record("state").load())
    except Exception as error:
        state.is_unread = isinstance(error, OSError)
        return state
    if saved.mode == SHUTDOWN:
        state.mode = SHUTDOWN
    state.salvage_from(saved)
    state.boots = max(state.boots, 1)
    return state


def _return_to_factory(
    dictionary: "Dictionary", storage: "Storage", state: State, log: "EventLog"
) -> None:
    """Undo the ground's orders, since any may be the cause, and wait for the ground.

    What the ground has found out about the hardware stays: calibrations, and devices forced off.
    """
    log.report(REBOOT_LOOP)
    keep_only_calibrations(dictionary, storage.record("parameters"))
    for name in _SCHEDULES:
        storage.record(name).save(b"")
    state.factory_reset()
    if state.mode != SAFE:
        log.report(MODE_ENTERED, SAFE)
    state.mode, state.held_safe = SAFE, True
