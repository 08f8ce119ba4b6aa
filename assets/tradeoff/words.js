// The Trade-off tab's numbers and its sentence, in words. A point holds the keys of `Tradeoff.to_dict()`,
// and for MM those of its S-estimator too, after "s_".
(() => {
  "use strict";
  const structcov = (window.structcov ??= {});
  const TARGETS = [
    ["regression", "are_regression", "g1"],
    ["shape", "are_shape", "g2"],
    ["scale", "are_scale", "g3"],
  ];

  const list = (items) => new Intl.ListFormat("en-GB").format(items);
  const percent = (share) => `${Math.floor(1000 * share + 1e-6) / 10}%`;
  const wholePercent = (share) => (share < 0.995 ? `${Math.round(100 * share)}%` : percent(share));

  function readout(key, value) {
    if (value === null || value === undefined) return "–";
    if (key !== "rejected") return value.toFixed(3);
    return value < 0.00005 ? "< 0.01%" : `${(100 * value).toFixed(2)}%`;
  }

  function atTheTop(point, view) {
    const most = point.breakdown === 0.5 ? "the most that any can" : "the most that this loss can";
    const efficiencies = TARGETS.filter(([, key]) => point[key] !== null).map(
      ([name, key]) => `${wholePercent(point[key])} for the ${name}`,
    );
    return (
      `At k = ${view.k} this S-estimator withstands ${percent(point.breakdown)} outliers, ${most}; ` +
      `its efficiency against ${view.yardstick} is ${list(efficiencies)}.`
    );
  }

  /** Return what `point` gains against `other`, and what it loses. */
  function changes(point, other) {
    const [gains, losses] = [[], []];
    const [from, to] = [other, point].map((one) => wholePercent(one.are_regression));
    if (from !== to) {
      const better = point.are_regression > other.are_regression;
      (better ? gains : losses).push(`${better ? "raises" : "lowers"} the efficiency of β from ${from} to ${to}`);
    }
    for (const [side, sign, word] of [[gains, -1, "less"], [losses, 1, "more"]]) {
      const changed = TARGETS.filter(([, , key]) => point[key] !== null && sign * (point[key] / other[key] - 1) >= 0.005);
      if (changed.length) side.push(`is ${word} sensitive in ${list(changed.map(([name]) => name))}`);
    }
    return [gains, losses];
  }

  function compared(point, top) {
    const [gains, losses] = changes(point, top);
    losses.unshift(`withstands only ${percent(point.breakdown)} outliers`);
    const gained = list(gains) || "gains next to nothing";
    return `Against ${percent(top.breakdown)} breakdown, this choice ${gained}, but it ${list(losses)}.`;
  }

  /** Say what MM's second step gains and loses against the S-estimator that it starts from. */
  function secondStep(point, view) {
    const first = Object.fromEntries(Object.keys(point).map((key) => [key, point[`s_${key}`]]));
    const opening = `At k = ${view.k} this MM-estimator withstands ${percent(point.breakdown)} outliers, as S does.`;
    if (Math.abs(point.are_regression - first.are_regression) < 1e-7) {
      return `${opening} S is already as efficient as was asked, so the second step changes nothing.`;
    }
    const [gains, losses] = changes(point, first);
    if (!gains.length) return `${opening} Its second step ${list(losses) || "changes next to nothing"}.`;
    const price = losses.length ? `, but it ${list(losses)}` : "; for its price, see the worst bias below";
    return `${opening} Its second step ${list(gains)}${price}.`;
  }

  /** Say what `point` gains and loses against `top`, the most resistant point within reach. */
  function headline(point, top, view) {
    if (!top) return `${view.reach} Choose another rejection probability, or the plain biweight.`;
    if (!point.cutoff) return `${view.reach} Move the slider there, or change the rejection probability.`;
    if (view.estimator === "MM") return secondStep(point, view);
    return point.breakdown === top.breakdown ? atTheTop(point, view) : compared(point, top);
  }

  structcov.tradeoffWords = { readout, headline, percent };
})();
