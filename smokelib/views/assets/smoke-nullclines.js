// Where two rates vanish in a plane: each alone, on its nullclines, and both, at equilibria.
smokeSolver.survey = (() => {
  "use strict";

  const CELLS = 48;
  const MAX_SEEDS = 150;
  // Grid lines just either side of zero catch a nullcline that lies along an axis.
  const SHARES = [-1e-9, 1e-9, ...Array.from({ length: CELLS }, (_, i) => (i + 1) / CELLS)];
  const SIDE = SHARES.length;
  // Nodes are numbered up each column in turn, and a cell has the number of its lower left node.
  // Edge 2n goes right from node n, and edge 2n + 1 goes up. These offsets go anticlockwise round a cell.
  const CORNERS = [0, SIDE, SIDE + 1, 1];
  const EDGES = [0, 2 * SIDE + 1, 2, 1];
  const column = (n) => Math.floor(n / SIDE);
  // Each rate at each node. In `signs`, bit k is set where rate k is positive.
  const heights = [new Float64Array(SIDE ** 2), new Float64Array(SIDE ** 2)];
  const signs = new Uint8Array(SIDE ** 2);

  /** The type of an equilibrium from its Jacobian; null if that is singular, as on a continuum. */
  function classify([a, b, c, d]) {
    const [trace, determinant, size] = [a + d, a * d - b * c, a * a + d * d + 2 * Math.abs(b * c)];
    if (!(Math.abs(determinant) > 1e-10 * size)) return null;
    if (determinant < 0) return "saddle";
    if (trace * trace < 1e-20 * size) return "centre";
    const shape = trace * trace < 4 * determinant * (1 - 1e-10) ? "focus" : "node";
    return `${trace < 0 ? "stable" : "unstable"} ${shape}`;
  }

  function newton({ rates, slopes }, x, y, size) {
    for (let i = 0; i < 40; i++) {
      const f = rates(x, y);
      const J = slopes(x, y);
      const determinant = J[0] * J[3] - J[1] * J[2];
      const dx = (J[3] * f[0] - J[1] * f[1]) / determinant;
      const dy = (J[0] * f[1] - J[2] * f[0]) / determinant;
      x -= dx;
      y -= dy;
      if (Math.abs(dx) / size[0] + Math.abs(dy) / size[1] < 1e-13) {
        return [x, y].map((value, k) => (Math.abs(value) < 1e-12 * size[k] ? 0 : value));
      }
    }
    return null;
  }

  /** Both rates at every node of the grid, and for each the cells in which it changes sign. */
  function sample({ rates }, { xs, ys }) {
    const [f, g] = heights;
    for (let i = 0, n = 0; i < SIDE; i++) {
      for (let j = 0; j < SIDE; j++, n++) {
        const at = rates(xs[i], ys[j]);
        f[n] = at[0];
        g[n] = at[1];
        signs[n] = (at[0] > 0 ? 1 : 0) + (at[1] > 0 ? 2 : 0);
      }
    }
    const crossed = [[], []];
    for (let i = 0; i < SIDE - 1; i++) {
      for (let n = i * SIDE; n < (i + 1) * SIDE - 1; n++) {
        const turning = (signs[n] ^ signs[n + 1]) | (signs[n] ^ signs[n + SIDE]) | (signs[n] ^ signs[n + SIDE + 1]);
        if (turning & 1) crossed[0].push(n);
        if (turning & 2) crossed[1].push(n);
      }
    }
    return crossed;
  }

  /**
   * For each edge by which a nullcline enters one of some cells, the edge by which it leaves. It
   * keeps the positive side on its left, so neighbouring cells agree on its direction.
   */
  function passages(cells, height) {
    const next = new Map();
    for (const n of cells) {
      const positive = (corner) => height[n + CORNERS[corner % 4]] > 0;
      for (let entry = 0; entry < 4; entry++) {
        if (!positive(entry) || positive(entry + 1)) continue;
        let exit = entry + 1;
        while (!positive(exit + 1)) exit++;
        next.set(2 * n + EDGES[entry], 2 * n + EDGES[exit % 4]);
      }
    }
    return next;
  }

  /** Where `rate` is zero between 0 and 1, given its values there; NaN if it changes sign through infinity. */
  function zero(rate, from, to) {
    const middle = rate(0.5);
    if ((middle - from) * (to - middle) >= 0) return from / (from - to);
    // It turns on the way. Halving closes in on the change, where a pole grows and a zero does not.
    const most = Math.max(Math.abs(from), Math.abs(to));
    let low = 0;
    for (let width = 0.5; width > 1e-6; width /= 2) {
      const value = rate(low + width);
      if (value > 0 === from > 0) [low, from] = [low + width, value];
      else to = value;
    }
    return Math.max(Math.abs(from), Math.abs(to)) < most ? low : NaN;
  }

  /** Where the nullcline of rate `k` crosses an edge; null at a pole, or where nobody can be. */
  function crossing({ rates, possible }, { xs, ys }, k, edge) {
    const n = edge >> 1;
    const m = n + (edge & 1 ? 1 : SIDE);
    const x = (share) => xs[column(n)] + share * (xs[column(m)] - xs[column(n)]);
    const y = (share) => ys[n % SIDE] + share * (ys[m % SIDE] - ys[n % SIDE]);
    const share = zero((at) => rates(x(at), y(at))[k], heights[k][n], heights[k][m]);
    return share >= 0 && possible(x(share), y(share)) ? [x(share), y(share)] : null;
  }

  /** The unbroken pieces of the nullcline of rate `k`, each a list of points. */
  function pieces(flow, grid, k, cells) {
    const next = passages(cells, heights[k]);
    const reached = new Set(next.values());
    const found = [];
    // Lines from the border come first. Whatever is left is a loop, and can start anywhere.
    const entries = [...next.keys()];
    for (const start of entries.filter((edge) => !reached.has(edge)).concat(entries)) {
      if (!next.has(start)) continue;
      found.push([]);
      for (let edge = start, after; edge !== undefined; edge = after) {
        const at = crossing(flow, grid, k, edge);
        if (at) found.at(-1).push(at);
        else if (found.at(-1).length) found.push([]);
        after = next.get(edge);
        next.delete(edge);
      }
    }
    return found.filter((points) => points.length > 1);
  }

  /** The isolated equilibria that Newton's method finds from the corners of some cells. */
  function equilibria(flow, { xs, ys }, size, cells) {
    const found = [];
    // An odd stride takes every kind of corner in turn.
    const stride = Math.ceil((4 * cells.length) / MAX_SEEDS) | 1;
    for (let seed = 0; seed < 4 * cells.length; seed += stride) {
      const n = cells[seed >> 2] + CORNERS[seed % 4];
      const at = newton(flow, xs[column(n)], ys[n % SIDE], size);
      if (!at || found.some((other) => at.every((value, k) => Math.abs(value - other.at[k]) < 1e-8 * size[k]))) continue;
      if (!flow.possible(...at) || at.some((value, k) => value < 0 || value > size[k])) continue;
      const kind = classify(flow.slopes(...at));
      if (kind) found.push({ at, kind });
    }
    return found;
  }

  /** Nullclines, as lines for each rate, and isolated equilibria, from (0, 0) up to `size`. */
  return (flow, size) => {
    const grid = { xs: SHARES.map((share) => share * size[0]), ys: SHARES.map((share) => share * size[1]) };
    const crossed = sample(flow, grid);
    return {
      nullclines: crossed.map((cells, k) => pieces(flow, grid, k, cells)),
      equilibria: equilibria(flow, grid, size, crossed[0].filter((n) => crossed[1].includes(n))),
    };
  };
})();
