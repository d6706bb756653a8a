"""The method's tunable constants.

One set serves every tank. Lengths are in radii, scores in -2 log evidence.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    # The tank.
    wide: float = 3.0  # prior standard deviation of the logarithm of something unknown
    water_drift: float = 0.15  # the same of the background, from the reference to the target
    contact_spread: float = 1.0  # the same of one contact impedance, about the others
    loose: float = 5.0  # times the median contact impedance: beyond the spread of sound electrodes

    # The errors.
    model_floor: float = 1e-4  # of the typical voltage: about the empty tank's own error
    fault: float = 0.05  # past this, a gain, a shift or uneven water would stand in for inclusions
    inhomogeneity_modes: int = 60  # of uneven water: the weaker ones are below any device's noise
    outlier: float = 4.0  # standard deviations past which a value loses weight
    error_cost: float = 30.0  # for admitting errors beyond noise
    tempering: float = 0.5  # a real tank's errors are never quite Gaussian, so its data count this much
    patch: float = 0.13  # spacing of the bumps that uneven water is made of

    # The reference.
    least_gain_spread: float = (
        0.04  # smaller gains are left to the error model, which needs no reference for them
    )
    largest_offset: float = 0.15  # of the typical reading: more than that is a gain
    poor_calibration: float = 0.1
    plain_misfit: float = 0.01  # a model that misses more of the reference has errors beyond noise
    worst_misfit: float = 0.2  # past this, what the model misses is mostly gains that only look like a shape
    displacement: float = 0.5  # standard error of a place, for each share of the reference that is missed
    resizing: float = 1.5  # the same of the log of a size
    dearer: float = 200.0  # added to the cost of an inclusion, for each share that is missed
    bar: float = 1.5  # an inclusion's signal must be this many times the share of all that is missed

    # The priors of shapes.
    contrast: float = 1e3  # voltages cannot tell a greater one from metal, or its inverse from plastic
    least_axis: float = 0.01
    gap: float = 0.01  # kept between outlines, and from the rim
    touching: float = 0.06  # two inclusions of a kind with a narrower gap may be one
    pressing: float = 0.03  # with a narrower gap still, they are one unless that fits far worse
    elongation: float = 0.6  # standard deviation of the log of the aspect ratio
    raggedness: float = 0.6  # of the log of the squared perimeter's excess over a circle's
    weakness: float = 0.35  # of 1 - |polarisation|: most objects in tanks are metal or plastic
    rich_harmonics: int = 7  # for an outline that is plainly no ellipse
    usual_radius: float = 0.17  # of an object in a tall tank
    size_spread: float = 0.45  # of the log of its radius
    height_spread: float = (
        0.25  # of a body beyond the electrodes' heights: people put things where they measure
    )
    reach: float = 0.5  # of an inclusion's radius: how far one parameter is expected to move its outline

    # The count, and the kinds.
    values_an_inclusion: int = 12  # twice its unknowns
    inclusion_cost: float = 25.0  # for the many places where an inclusion could have been tried
    faint: float = 0.005  # strength of a metal rod 0.08 across: weaker specks mostly fit the model's flaws
    slight: float = 3.0  # times that: an inclusion that must prove itself again once the kinds are chosen
    diffuse: float = 0.7  # polarisation under which a large inclusion may be several of high contrast
    diffuse_strength: float = 0.06  # that of two small rods
    promising_ratio: float = 2.0  # a misfit that falls this much says that more inclusions are missing
    nearly_paid: float = 15.0  # a speck falls short of its cost by more than this
    close_call: float = 5.0  # in the log evidence: another count that is this near gets a warning
    decisive: float = 600.0  # a gain that no better fit of the others could make up
    lag: float = 200.0  # a round of fitting that loses this much was cut short, and earns another
    shape_cost: float = (
        9.0  # where data say nothing of shape, Laplace's approximation favours polygons by this
    )
    corner_cost: float = 2.0  # for each past a triangle's
    sharpest: float = 2.25  # the turn at a corner, past which it is a spike
    parameter_cost: float = 0.7  # for each parameter that has no prior

    # The search.
    blur: float = 0.1  # of the unexplained signal, added to the noise: details only roughen the landscape
    searched_axes: tuple[float, float] = (0.06, 1.7)  # the local fit may go on beyond
    searched_contrast: float = 100.0
    short_run: int = 3  # a count's first two runs get this part of the budget
    most_runs: int = 8  # for one count, where the starts keep disagreeing
    repair_cost: float = 0.3  # share of the misfit, for an ellipse that had to shrink to nothing
    same_cost: float = 1.15  # two searches whose misfits are in this ratio have done equally well
    rival_cost: float = 3.0  # within this ratio of the best, another answer is fitted too
    lost_track: float = 1.2  # errors that grow by this factor call for a new search
    same_place: float = 0.15  # two searches that end this near have found the same object


@dataclass(frozen=True)
class Prior:
    """The proper prior that draws are from. Centres are uniform, and so is the log of the contrast."""

    rate: float = 1.0  # inclusions expected beside those that the data demand
    doubt: float = 1.5  # off the log of that in a real tank, whose errors can look like one
    least_contrast: float = 0.15  # in the log: less is uneven water
    radius: float = 0.17
    size_spread: float = 0.65  # of the log of the radius
    height_spread: float = 0.25
    elongation: float = 0.45  # of the log of the aspect ratio, along each of two directions
    elongation_tail: float = 0.2  # most things are nearly round, and a few are sticks
    harmonics: int = 6
    waviness: float = 0.9  # of a harmonic, times the square of its order
    waviness_tail: float = 0.6  # a star or a cross has one strong harmonic
    irregularity: float = 0.16  # of a polygon's corners
    touching: float = 4.0  # off the log density, for two of a kind that press on each other
    ellipses: float = 0.4  # the shares of the kinds
    smooth: float = 0.3
    polygons: tuple[float, ...] = (0.1, 0.1, 0.04, 0.06)  # of 3 to 6 corners


@dataclass(frozen=True)
class Images:
    """Of the image methods. Amplitudes are in the log conductivity."""

    patch: float = 0.08  # spacing of the bumps, where the readings are few enough to afford it
    usual_noise: float = 0.001  # of a device whose noise is neither stated nor shown by the reference
    least_missed: float = 0.03  # of a change: objects are never small enough to be quite linear
    contact_drift: float = 0.3

    scales: tuple[tuple[float, float], ...] = (
        (0.08, 0.2),
        (0.3, 0.1),
    )  # linear's prior: lengths and amplitudes
    uniform: float = 0.2  # the amplitude of a change of all the water
    calm_rim: float = 0.7  # the share of that amplitude that is taken off at the wall
    coherence: float = 60.0  # the model's errors are alike in this many readings, and do not average out

    greit_radius: float = 0.22  # of a target's desired image, a Gaussian
    greit_evening: float = 1.5  # the power of its signal's size by which a target's weight falls
    greit_aim: float = 0.3  # the share of a target's error in position by which its desired image is moved
    greit_rounds: int = 12  # of scaling each desired image towards an even amplitude
    greit_rim: float = 5.0  # the noise's further weight in the pixels at the wall
    greit_caution: float = 150.0  # added to that weight, as far as the model's errors outweigh the noise
    noise_figure: float = 0.5  # the paper's

    tv_weight: float = 4.0  # -log prior of an edge one radius long and one high
    tv_caution: float = 30.0  # its growth, for each share of the reference that is missed
    tv_rounding: float = 0.3  # the slope, per radius, below which the variation counts as its square
    smoothness: float = 40.0  # the absolute image's -2 log prior for a slope of 1 over a unit area
    level: float = 2.0  # bounds what neither the data nor the slopes decide
    mesh_error: float = 0.01  # of the change
    shape_error: float = 1.5  # the same, for each share of the reference that is missed of an uneven device
    unreferenced_miss: float = 0.03  # that share, where there is no reference to show it
    error_steps: int = 5  # after which the errors' sizes stay, so that the cost can converge


CONSTANTS, PRIOR, IMAGES = Constants(), Prior(), Images()
