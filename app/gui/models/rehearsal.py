"""Which simulated rig can rehearse a protocol."""

from dataclasses import dataclass

from ....drivers.rig import RigSettings, load_rig
from ....drivers.sim.simulator import SimSettings
from ....protocols.schema import Protocol
from ....storage.documents import built_in

_ANALYSES_OF_UNITS = {"ballistic", "delay"}


@dataclass(frozen=True, slots=True)
class BetterRig:
    name: str
    reason: str


def is_simulated(rig: RigSettings) -> bool:
    return len(_simulators(rig)) == len(rig.device)


def better_rig(rig: RigSettings, protocol: Protocol) -> BetterRig | None:
    """The first built-in simulator that suits the protocol, if `rig` is a simulator that does not."""
    if not is_simulated(rig):
        return None
    others = {name: each for name in built_in("rig") if is_simulated(each := load_rig(name).settings)}
    wanted = {muscle.casefold() for exertion in protocol.exertion for muscle in exertion.muscles}
    can_name_muscles = any(wanted <= _muscles(each) for each in others.values())

    def lack(candidate: RigSettings) -> str:
        simulators, muscles = _simulators(candidate), _muscles(candidate)
        if _ANALYSES_OF_UNITS & set(protocol.analysis) and not any(each.grid for each in simulators):
            return "This study finds motor units, and the rig has no grid."
        # A rig that names no muscle will do for any, but one that names these does better.
        if not wanted <= muscles and (muscles or can_name_muscles):
            return "The rig has no channels for this protocol's muscles."
        if not any(each.force for each in simulators) and not all(
            trial.can_be_read_by_hand for trial in protocol.plan() if trial.target.efforts
        ):
            return "This protocol needs force, and the rig has no force channel."
        return ""

    if not (reason := lack(rig)):
        return None
    return next((BetterRig(name, reason) for name, each in others.items() if not lack(each)), None)


def _simulators(rig: RigSettings) -> list[SimSettings]:
    return [device for device in rig.device if isinstance(device, SimSettings)]


def _muscles(rig: RigSettings) -> set[str]:
    return {muscle.muscle.casefold() for each in _simulators(rig) for muscle in each.muscle if muscle.muscle}
