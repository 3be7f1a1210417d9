"""`uavmec scenario`."""

from typing import Annotated

import typer

from uavmec_gym._cli.options import ExtensionOption, SetOption, load_scenario


def scenario(
    source: Annotated[
        str | None,
        typer.Option("--scenario", metavar="NAME|FILE", help="Check this one, and print it."),
    ] = None,
    settings: SetOption = None,
    extensions: ExtensionOption = None,
) -> None:
    """List the presets and extensions, or check a scenario and print it in full as TOML."""
    from uavmec_gym._hooks.chain import present, shipped
    from uavmec_gym._scenario.files import PRESETS, preset_summary
    from uavmec_gym._scenario.model import site_of

    if source is None and not settings and not extensions:
        for name in PRESETS:
            print(f"{name:<10} {preset_summary(name)}")
        print("\nExtensions, for --extension:")
        for name, kind in shipped().items():
            print(f"{name:<15} {(kind.__doc__ or ' ').splitlines()[0]}")
        print("\nTo see one in full: uavmec scenario --scenario paper")
        return
    checked = load_scenario("paper" if source is None else source, settings, extensions)
    inputs, (width_m, height_m) = site_of(checked).inputs, checked.extent_m
    summary = (
        f"devices: {checked.device_count}, stations: {checked.server_count - checked.uavs.count}, "
        f"UAVs: {checked.uavs.count}, area: {width_m:,.0f} x {height_m:,.0f} m, "
        f"slots: {checked.time.slots:,}"
    )
    absent = [name for name in checked.extensions if name not in present(checked.extensions)]
    unchecked = [
        f"extensions.{name} is not checked: give its class with --extension" for name in absent
    ]
    for line in (summary, *(inputs.notes if inputs else ()), *unchecked):
        # As comments, so that the output is still a scenario file.
        print("#", "".join(letter if letter.isprintable() else " " for letter in line))
    print(checked.to_toml(), end="")
