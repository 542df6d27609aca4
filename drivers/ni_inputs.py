"""From the names in a rig to terminals that exist, spelt as the driver spells them."""

from collections import defaultdict
from dataclasses import dataclass

from ..dsp.errors import InputError, choices_hint
from .ni_system import Module
from .source import DeviceError

# A name, or a range of them. The digits are limited so that a slip cannot ask for millions.
INPUT_PATTERN = r"^[^/,:]+/[aA][iI]\d{1,3}(:\d{1,3})?$"
LINE_PATTERN = r"^[^/,:]+/(?i:port\d{1,2}/line\d{1,2})$"


@dataclass(frozen=True, slots=True)
class Input:
    name: str
    module: Module
    is_bridge: bool


def inputs_by_unit(modules: list[Module]) -> dict[str, list[Input]]:
    """All that each board or chassis can read. An input that can do either reads voltage."""
    units: dict[str, list[Input]] = defaultdict(list)
    for module in modules:
        if module.inputs and (module.reads_voltage or module.reads_bridge):
            units[module.unit] += [Input(name, module, not module.reads_voltage) for name in module.inputs]
    return {unit: sorted(inputs, key=lambda one: one.is_bridge) for unit, inputs in units.items()}


def choose_inputs(device: str, voltage: list[str], bridge: list[str], modules: list[Module]) -> list[Input]:
    from nidaqmx.utils import unflatten_channel_string

    if not voltage and not bridge:
        return _all_of_the_only_unit(device, modules)
    inputs = [
        _input(device, name, is_bridge, modules)
        for is_bridge, ranges in ((False, voltage), (True, bridge))
        for names in ranges
        for name in unflatten_channel_string(names)
    ]
    names = [one.name for one in inputs]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f'"{device}" asks for {twice} twice. Name each input once.')
    return inputs


def choose_line(device: str, name: str, modules: list[Module]) -> str:
    module = _module_of(device, name, modules)
    return _spelt(device, name, module, module.lines, "digital outputs")


def _all_of_the_only_unit(device: str, modules: list[Module]) -> list[Input]:
    units = inputs_by_unit(modules)
    if not units:
        raise DeviceError(f'"{device}": no NI device with analog inputs is connected. Check its cable.')
    if len(units) > 1:
        raise InputError(f'"{device}" could be {" or ".join(units)}. Name its inputs in voltage or bridge.')
    return next(iter(units.values()))


def _input(device: str, name: str, is_bridge: bool, modules: list[Module]) -> Input:
    module = _module_of(device, name, modules)
    name = _spelt(device, name, module, module.inputs, "analog inputs")
    if not (module.reads_bridge if is_bridge else module.reads_voltage):
        kind = "bridge" if is_bridge else "voltage"
        raise InputError(f'"{device}" lists {name} under {kind}, but that {module.product} reads no {kind}.')
    return Input(name, module, is_bridge)


def _module_of(device: str, terminal: str, modules: list[Module]) -> Module:
    wanted = terminal.partition("/")[0]
    for module in modules:
        if module.name.casefold() == wanted.casefold():
            return module
    hint = choices_hint(wanted, [module.name for module in modules]) if modules else "No NI device is."
    raise DeviceError(
        f'"{device}": {wanted} is not connected. {hint} Check its cable, and its name in NI MAX.'
    )


def _spelt(device: str, name: str, module: Module, known: tuple[str, ...], kind: str) -> str:
    for candidate in known:
        if candidate.casefold() == name.casefold():
            return candidate
    short = [candidate.partition("/")[2] for candidate in known]
    has = f"{short[0]} to {short[-1]}" if short else f"no {kind}"
    raise InputError(f'"{device}" asks for {name}, but that {module.product} has {has}.')
