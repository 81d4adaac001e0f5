/** Homographies, which map places between the cropped picture and the original. */

/** @import { Place } from "./types.js" */

/** Map a place. One beyond the horizon goes far away. @param {number[][]} matrix @param {number[]} place */
export function project(matrix, [x, y]) {
  const [across, down, depth] = matrix.map((row) => row[0] * x + row[1] * y + row[2]);
  return /** @type {Place} */ ([across, down].map((each) => each / Math.max(depth, 1e-6)));
}

/** Return a 3 x 3 matrix's inverse, by its cofactors. @param {number[][]} matrix */
export function inverse(matrix) {
  const at = (/** @type {number} */ row, /** @type {number} */ column) => matrix[row % 3][column % 3];
  const cofactor = (/** @type {number} */ row, /** @type {number} */ column) =>
    at(row + 1, column + 1) * at(row + 2, column + 2) - at(row + 1, column + 2) * at(row + 2, column + 1);
  const determinant = matrix[0].reduce((sum, each, column) => sum + each * cofactor(0, column), 0);
  return matrix.map((row, n) => row.map((_, column) => cofactor(column, n) / determinant));
}

/** @param {number[]} one @param {number[]} other */
export const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
