"""Decides which outputs are the force and the moment, what they are converted to, and what is left out."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from aerodb.aero.frames import MOMENTS, force_axes, forces_among
from aerodb.aero.quantities import LOADS, QUANTITIES, Frame, Kind, canonical_name
from aerodb.aero.reference import QUARTER_CHORD, Reference, differing_parts, overridden
from aerodb.exporting.conversion import Basis, Conversion
from aerodb.formats.writer import Holds
from aerodb.storage.manifest import Manifest
from aerodb.support.advice import NAME, option
from aerodb.support.errors import InputError, choices

SECTION_LOADS = ("cl", "cd", "cm")
ATTACHED_ALPHA, MAX_CENTRE_SHIFT = 8.0, 0.12  # degrees, and chords
QUARTER_CHORD_SLACK = 1e-3  # chords

# Written in any other way than these, the two may be the rolling and the yawing moment.
_SAFE_SPELLINGS = {"cl": "CL", "cn": "CN"}


@dataclass
class LoadPlan:
    """How a database's outputs become an export's.

    The post-stall model needs an airfoil's own coefficients, so a table is converted once before it is
    extended and once after. Either conversion may change nothing.
    """

    stored_names: dict[str, str]  # the database's name for each output that the first conversion takes
    before_extension: Conversion
    after_extension: Conversion
    loads: list[str]  # the outputs that together are the force and the moment
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumes_nose_at_origin: bool = False  # in moving the moments to the quarter chord

    @property
    def outputs(self) -> list[str]:
        """The outputs that are written."""
        return self.after_extension.target.outputs

    def keeping(self, wanted: list[str], needed: Collection[str]) -> "LoadPlan":
        """Give the plan that writes only some outputs, which must include the format's `needed` ones."""
        names = list(
            dict.fromkeys(name if name in self.outputs else canonical_name(name) or name for name in wanted)
        )
        for name in names:
            if name not in self.outputs:
                raise InputError(f"outputs: this table has no '{name}'. {choices(name, self.outputs)}")
        if missing := [name for name in needed if name not in names]:
            raise InputError(f"outputs: this format needs {', '.join(missing)}. Add it.")
        last = replace(self.after_extension, target=replace(self.after_extension.target, outputs=names))
        return replace(self, after_extension=last, loads=[name for name in self.loads if name in names])


def plan_loads(
    manifest: Manifest, holds: Holds, frame: Frame | None, stated: Reference, extend: bool
) -> LoadPlan:
    """Plan the outputs of a format that `holds` them, in the frame and on the reference asked for."""
    is_section = holds is Holds.SECTION_LOADS or extend
    needs_meanings = holds is not Holds.COLUMNS or extend or frame is not None or bool(stated)
    stored_names = _recognised(manifest.outputs) if needs_meanings else {n: n for n in manifest.outputs}
    outputs = list(stored_names)
    own_frame, forces = _force_set(outputs, manifest)
    loads = [name for name in outputs if name in forces or name in MOMENTS]
    if not needs_meanings:
        basis = Basis(outputs, manifest.frame, manifest.reference)
        return LoadPlan(stored_names, Conversion(basis, basis), Conversion(basis, basis), loads)

    if is_section:
        used = [name for name in loads if name not in ("croll", "cyaw")]
    elif frame not in (None, own_frame):
        used = [name for name in outputs if name in loads or name not in LOADS]
    else:
        used = outputs
    source = Basis(used, own_frame, manifest.reference)
    middle = _as_section(source) if is_section else source
    if is_moved := holds is Holds.SECTION_LOADS and not stated and _is_off_quarter_chord(middle):
        middle = _about_quarter_chord(middle)
    target = _in_frame(middle, frame or middle.frame)
    # The rotor formats keep the quarter chord. A table that was only extended goes back to its own point.
    usual_reference = middle.reference if holds is Holds.SECTION_LOADS else source.reference
    target = replace(target, reference=_wanted_reference(usual_reference, stated))

    plan = LoadPlan(
        {name: stored_names[name] for name in used},
        Conversion(source, middle),
        Conversion(middle, target),
        [name for name in target.outputs if name in LOADS and (name in loads or name not in used)],
    )
    plan.assumes_nose_at_origin = is_moved
    plan.notes += [f"{old} is taken as {new}." for new, old in plan.stored_names.items() if new != old]
    _say_what_is_converted(plan, manifest, stated)
    _say_what_is_left_out(plan, outputs, loads, holds, is_section)
    _say_what_is_unsure(plan, outputs, forces, manifest)
    if is_section and "cm" in middle.outputs:
        _say_where_the_moment_is(plan, target if holds is Holds.SECTION_LOADS else middle, holds)
    return plan


def _recognised(outputs: list[str]) -> dict[str, str]:
    """Give each output's stored name by its usual one, as {"cy": "CY"}, where that is not in doubt."""
    usual = [canonical_name(name) for name in outputs]
    names = {}
    for stored, name in zip(outputs, usual):
        is_clear = usual.count(name) == 1 and _SAFE_SPELLINGS.get(name or "", stored) == stored
        names[name if name and name in LOADS and is_clear else stored] = stored
    return names


def _force_set(outputs: list[str], manifest: Manifest) -> tuple[Frame, list[str]]:
    """Choose the frame in which the outputs give most of the force, and one output for each of its axes."""
    if _may_be_yaw(outputs, manifest):
        outputs = [name for name in outputs if name != "cn"]
    sets = {}
    for frame in (Frame.WIND, Frame.BODY):
        by_axis: dict[int, str] = {}
        for name, (axis, _) in force_axes(frame).items():
            if name in outputs:
                by_axis.setdefault(axis, name)
        sets[frame] = list(by_axis.values())
    frame = max(sets, key=lambda frame: (len(sets[frame]), frame is manifest.frame))
    return frame, sets[frame]


def _may_be_yaw(outputs: list[str], manifest: Manifest) -> bool:
    """Tell whether `cn` has no axial force beside it, in lateral data that lacks a yawing moment."""
    is_lateral = "beta" in manifest.envelope.names or bool({"cy", "croll"} & set(outputs))
    return "cn" in outputs and is_lateral and not {"ca", "cx", "cyaw"} & set(outputs)


def _in_frame(basis: Basis, frame: Frame) -> Basis:
    """Give the basis with its forces named as another frame names them."""
    if (frame is Frame.BODY) == (basis.frame is Frame.BODY):
        return replace(basis, frame=frame)
    forces = forces_among(basis.outputs)
    names = ["cx", "cy", "cz"] if frame is Frame.BODY else ["cl", "cd", "cy"]
    turned = [name for name in names if name != "cy" or "cy" in forces] if forces else []
    others = [name for name in basis.outputs if name not in forces]
    return Basis([*turned, *others], frame, basis.reference)


def _as_section(basis: Basis) -> Basis:
    """Give cl, cd and cm, the last about the quarter chord if its place is known."""
    in_wind_axes = _in_frame(basis, Frame.WIND)
    outputs = [name for name in in_wind_axes.outputs if name in SECTION_LOADS]
    reference = basis.reference
    if reference.in_chords and reference.moment_point is not None:
        reference = overridden(reference, QUARTER_CHORD)
    return Basis(outputs, Frame.WIND, reference)


def _is_off_quarter_chord(basis: Basis) -> bool:
    """Tell whether a section with a chord in metres has its moments about some other point."""
    chord, point = basis.reference.chord, basis.reference.moment_point
    if "cm" not in basis.outputs or chord is None or point is None:
        return False
    return not np.allclose(point, (chord / 4, 0, 0), 0, QUARTER_CHORD_SLACK * chord)


def _about_quarter_chord(basis: Basis) -> Basis:
    assert basis.reference.chord
    return replace(
        basis, reference=replace(basis.reference, moment_point=(basis.reference.chord / 4, 0.0, 0.0))
    )


def check_quarter_chord(cube: xr.Dataset, own: Reference) -> None:
    """Refuse moments that were moved to the wrong place, since about the right one cm hardly follows cl."""
    attached = cube.sel(alpha=slice(-ATTACHED_ALPHA, ATTACHED_ALPHA))
    lift, moment = (attached[name].diff("alpha") for name in ("cl", "cm"))
    if abs(float(moment.sum())) > MAX_CENTRE_SHIFT * abs(float(lift.sum())):
        raise InputError(
            "this format needs cm about the quarter chord, and the data's x does not seem to start at the "
            "leading edge. Give the quarter chord's place, as in "
            f"{option('reference', {'moment_point': own.moment_point})}."
        )


def _wanted_reference(own: Reference, stated: Reference) -> Reference:
    """Give the database's reference with the caller's values in it."""
    if stated.moment_point is not None and own.moment_point is None:
        raise InputError(
            "reference.moment_point: the database does not say which point its moments are about, so they "
            "cannot be moved. State that point when you import the data, or in the study's [reference]."
        )
    return overridden(own, stated) if stated else own


def _say_what_is_converted(plan: LoadPlan, manifest: Manifest, stated: Reference) -> None:
    source, target = plan.before_extension.source, plan.after_extension.target
    if source.frame is not target.frame:
        forces = ", ".join(forces_among(source.outputs)) or "The data"
        plan.notes.append(f"Converted {forces} from {source.frame} axes to {target.frame} axes.")
    differing = differing_parts(source.reference, target.reference)
    if differing:
        plan.notes.append(f"Converted from {source.reference} to {target.reference}.")
    if "chord" in differing and "reynolds" in (*manifest.envelope.names, *manifest.conditions):
        plan.warnings.append(f"reynolds is not rescaled. It is on the chord of {source.reference.chord:g} m.")
    if source.reference.in_chords:
        return  # A section's coefficients suit any size.
    for part in ("area", "span", "chord"):
        if getattr(stated, part) is not None and getattr(source.reference, part) is None:
            plan.warnings.append(
                f"The database states no reference {part}, so nothing is rescaled for it: "
                f"{getattr(stated, part):g} is taken to be the data's own."
            )


def _say_what_is_left_out(
    plan: LoadPlan, outputs: list[str], loads: list[str], holds: Holds, is_section: bool
) -> None:
    """Name each output that is not written, or that is written and has no effect on the vehicle."""
    if not is_section and holds is Holds.COLUMNS:
        outputs = [name for name in outputs if name not in plan.stored_names]
    features = [name for name in outputs if name in QUANTITIES and QUANTITIES[name].kind is Kind.FLOW_FEATURE]
    unknown = [name for name in outputs if name not in QUANTITIES]
    spare = [name for name in outputs if name in LOADS and name not in loads]
    lateral = [name for name in loads if is_section and QUANTITIES[name].lateral]
    fate = "Not applied" if holds is Holds.VEHICLE_LOADS and not is_section else "Left out"
    if is_section and features:
        plan.notes.append(f"Left out: {', '.join(features)}.")
    if lateral:
        plan.warnings.append(f"Left out: {', '.join(lateral)}. This table has only lift, drag and pitch.")
    if spare:
        used = ", ".join(forces_among(loads))
        reason = f" The force is taken from {used}." if used else ""
        plan.warnings.append(f"{fate}: {', '.join(spare)}.{reason}")
    if unknown:
        plan.warnings.append(
            f"{fate}: {', '.join(unknown)}, which aerodb does not know as a force or moment. If one is, give "
            f"it its name ({', '.join(LOADS)}) in the solver, or on import with "
            f"{option('outputs', {NAME: unknown[0]})} among the other columns."
        )


def _say_what_is_unsure(plan: LoadPlan, outputs: list[str], forces: list[str], manifest: Manifest) -> None:
    """Warn where cl or cn may be a moment: Cl and Cn are the usual symbols for roll and yaw."""
    present = set(outputs)
    if "cn" in present and "cyaw" not in present and not {"ca", "cx"} & present:
        verdict = "It is taken as the normal force." if "cn" in forces else "It is not used."
        plan.warnings.append(
            f"cn has no axial force beside it, so it may be the yawing moment. {verdict} "
            "If it is yaw, import it as cyaw. If it is the normal force, add a column ca."
        )
    elif {"cn", "cz"} <= present and "cyaw" not in present:
        plan.warnings.append("cn stands beside cz, so it may be the yawing moment. If so, import it as cyaw.")
    is_lateral = "beta" in manifest.envelope.names or "cy" in present
    if "cl" in present and is_lateral and not {"cd", "croll"} & present:
        verdict = "It is taken as lift." if "cl" in forces else "It is not used."
        plan.warnings.append(
            f"cl has no drag beside it, so it may be the rolling moment. {verdict} "
            "If it is roll, import it as croll."
        )
    frame = plan.before_extension.source.frame
    if "cy" in forces and frame is not manifest.frame:
        plan.warnings.append(f"cy is taken to be in {frame} axes, as the forces that are used with it are.")


def _say_where_the_moment_is(plan: LoadPlan, basis: Basis, holds: Holds) -> None:
    """Say so where cm is not known to be about the quarter chord, which the table is read as."""
    reference = basis.reference
    reader = "This format" if holds is Holds.SECTION_LOADS else "The extension"
    if reference.moment_point is None:
        plan.notes.append(f"{reader} takes cm to be about the quarter chord. The data states no point.")
        return
    chord = 1.0 if reference.in_chords else reference.chord
    if chord and np.allclose(reference.moment_point, (chord / 4, 0, 0), 0, QUARTER_CHORD_SLACK * chord):
        return
    point = Reference(moment_point=reference.moment_point, in_chords=reference.in_chords)
    warning = f"{reader} takes cm to be about the quarter chord, and the table has {point}."
    plan.warnings.append(warning)
