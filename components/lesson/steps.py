"""The lesson's one source. After a change, `python -m scripts.lesson` rewrites docs/lesson.md."""

from dataclasses import dataclass

from ..influence import SETTINGS as INFLUENCE
from ..plan import SETTINGS as PLAN
from ..simulate import SETTINGS as SIMULATE
from ..tradeoff import SETTINGS as TRADEOFF


@dataclass(frozen=True)
class Step:
    """The texts may hold [terms]. What `text` sets in **bold**, the view shows word for word."""

    title: str
    view: str  # a link to a tab
    text: str
    question: str
    answer: str
    graph: str  # the id of the picture that the words are about
    controls: tuple[str, ...] = ()  # the ids of up to two controls that the question asks for


# A link names a step by its number, so a new step goes at the end.
STEPS = (
    Step(
        "One wild point",
        SIMULATE.link(share=0, n=30, seed=9, edits=["1:-7:6"]),
        "Each point is a subject, measured twice, and an ellipse sums up their means, variances and correlation. "
        "One was moved far out by hand. The ellipse of [Gaussian ML], the classical fit, swells towards it. The "
        "[S-estimator] **rejects the red point** and stays with the rest.",
        "Drag the red point slowly into the cloud, and click to add others. Where does a point move the blue "
        "ellipse most?",
        "Part of the way out. In the middle a point agrees with the rest, and far out it turns hollow and has no "
        "weight. The orange ellipse follows it ever farther.",
        SIMULATE.id("scatter"),
    ),
    Step(
        "Many outliers",
        SIMULATE.link(share=0.2, distance=10),
        "Now a fifth of the subjects lie in one cluster. The S-estimator looks for the smallest ellipse that fits "
        "the bulk, and **rejects all 40 outliers**. The share that it resists at any distance is its "
        "[breakdown point].",
        "Raise the share until the blue ellipse jumps. Type a distance of 1000 and try again. Why can no "
        "estimator resist more than 50%?",
        "Beyond one half the cluster is the majority. An estimator that treats all places alike must then take "
        "it for the bulk, and the clean subjects for the outliers.",
        SIMULATE.id("scatter"),
        (SIMULATE.id("share"), SIMULATE.id("distance")),
    ),
    Step(
        "What one subject can do",
        INFLUENCE.link(target="beta", breakdown=0.5, distance=1.2),
        "The [influence] of a point is how far it moves an estimate. Under ML it grows without bound. Under the "
        "S-estimator it rises and returns to zero. Its top, the [gross-error sensitivity], is a factor from the "
        "model times the estimator's index, **G₁ = 2.391**.",
        "Drag the red point beyond the [cut-off]. Does it still change the blue ellipse? Choose the scale as the "
        "target to see why.",
        "It no longer shifts or turns the ellipse, but still swells it. A rejected subject costs the largest "
        "[loss], and the ellipse must grow to keep the mean loss at [b₀].",
        INFLUENCE.id("map"),
        (INFLUENCE.id("target"),),
    ),
    Step(
        "One index for the shape",
        INFLUENCE.link(target="direction", structure="random-slope", k=4, breakdown=0.5, distance=3),
        "The [shape] of [V], the [direction of θ] and the [variance shares] all ignore the size of V. Their "
        "influence curves are multiples of one curve, whose top is the index **G₂ = 1.260**.",
        "Change the structure, and then the breakdown point. Which of them moves G₂?",
        "Only the breakdown point. The model stretches the curves, but G₂ depends on the estimator and on [k] "
        "alone. So one number ranks estimators for every structure.",
        INFLUENCE.id("index"),
        (INFLUENCE.id("structure"), INFLUENCE.id("breakdown")),
    ),
    Step(
        "What robustness costs",
        TRADEOFF.link(k=2, compare=[5, 10]),
        "With two occasions and a 50% breakdown point, the [efficiency] of the shape is only **0.376**: the "
        "S-estimator needs 2.7 times as many clean subjects as ML. The indices [G₁] and [G₂] are not at their "
        "least there either.",
        "Press “Least G₁”. What is gained, and what is given up? Is the same true at k = 10?",
        "G₁ falls from 2.39 to 1.93 and every efficiency rises, but the fit withstands only 28% outliers and G₃ "
        "grows. At k = 10 little is left to gain: all efficiencies are above 0.9 at 50% already.",
        TRADEOFF.id("are_shape"),
        (TRADEOFF.id("least-g1"), TRADEOFF.id("k")),
    ),
    Step(
        "Bad measurements",
        SIMULATE.link(contamination="measurements", share=0.1, structure="compound-symmetry", k=8),
        "A typing error spoils one measurement, but the S-estimator can only reject whole subjects. With eight "
        "occasions, 10% bad measurements spoil **108 of the 200 subjects**, and a 50% breakdown point is not "
        "enough. The [screen] sets aside just the bad values.",
        "What share of bad measurements spoils half of the subjects at k = 8? Work it out, and compare with the "
        "blue curve. Then lower k to 2.",
        "A share ε spoils 1 − (1 − ε)ᵏ of the subjects. That is one half at ε = 8% for k = 8, and at 29% for "
        "k = 2. The S-estimator has given way by then, while the screened fit holds to 30%.",
        SIMULATE.id("mean-bias"),
        (SIMULATE.id("share"), SIMULATE.id("k")),
    ),
    Step(
        "Does the theory hold?",
        SIMULATE.link(view="theory", law="t", structure="compound-symmetry", k=4, runs=200),
        "The formulas behind all these curves are limits, as the number of subjects grows. "
        "**In 200 samples of 200 subjects** with heavy tails, the estimates lie under curves that were drawn "
        "before any data.",
        "Lower n to 20. Which estimates leave their curves first?",
        "Those of the covariance. They are built from squares, so in a small sample their histograms lean to one "
        "side, while that of the mean stays symmetric. The component between subjects may even fall below zero: "
        "it is the covariance of two occasions, and only V as a whole must be positive definite.",
        SIMULATE.id("histograms"),
        (SIMULATE.id("n"),),
    ),
    Step(
        "Tails too heavy for ML",
        SIMULATE.link(
            view="theory", law="t", estimator="ml", structure="compound-symmetry", k=4, **{"law-df": 4}
        ),
        "The same experiment with [Gaussian ML], and a t law with 4 degrees of freedom. The mean behaves, but "
        "there is **no limit variance for the covariance**: now and then one subject carries off the estimate.",
        "Which moment does ML need that this law lacks? Choose the S-estimator: why does it not need it?",
        "The fourth. ML averages squares, and the variance of a square is a fourth moment. The S-estimator "
        "averages a bounded loss, which has every moment under every law.",
        SIMULATE.id("failure"),
        (SIMULATE.id("estimator"),),
    ),
    Step(
        "Efficiency regained: MM",
        TRADEOFF.link(estimator="mm"),
        "The [MM-estimator] keeps the size of the S-ellipse, and with it the 50% [breakdown point]. It then fits "
        "the mean and the [shape] again with a wider loss, which **raises the efficiency of β from 58% to 95%**. "
        "That is why it is the one to use on real data.",
        "Raise the efficiency to 0.995. What happens to [G₂], and to the [worst bias] at 10% outliers, further down?",
        "Both rise: G₂ from 1.59 to 3.52, and the worst bias of the location from 0.27 to 0.52 standard "
        "deviations. The pole stays at 50%. The last few points of efficiency cost the most, so 95% is the custom.",
        TRADEOFF.id("are_regression"),
        (TRADEOFF.id("efficiency"),),
    ),
    Step(
        "The price in subjects",
        PLAN.link(difference=5),
        "A trial wants to find a difference of half a standard deviation between two arms, four times in five. "
        "The classical analysis, [REML], **needs 64 an arm**. An [efficiency] is a price in subjects: the "
        "MM-estimator needs a few more, and the S-estimator many more.",
        "Halve the difference: what becomes of MM's extra share of subjects? Then press “Simulate”, further "
        "down. What do they buy?",
        "Four times as many subjects are needed, and MM's extra share falls from 8% to 6%, near what its "
        "efficiency of 95% says. It is an insurance: as wild subjects come in, REML loses its power much "
        "faster.",
        PLAN.id("curves"),
        (PLAN.id("difference"),),
    ),
)
