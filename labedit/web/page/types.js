/**
 * What the server's answers hold. labedit/editing builds them.
 *
 * @typedef {(string | number)[]} Path Keys and indexes into the recipe.
 * @typedef {{do: string, path: Path, value?: unknown, text?: string, at?: number, into?: Path}} Edit
 * @typedef {{label: string, edits: Edit[]}} Option
 * @typedef {[number, number]} Place From 0 to 1, across and down the photo.
 * @typedef {{text: string, folder: string}} Draft
 * @typedef {{message: string, line: number | null}} Fault
 * @typedef {{name: string, isClip: boolean, result: string}} PhotoFile
 * @typedef {{lab: number[], swatch: string}} Reading
 * @typedef {{low: number, high: number, heights: number[], colors: string[]}} Histogram
 * @typedef {{path: Path, label: string, channels: string[], value: number[][], line: number[], straight: number[][]}} Graph
 * @typedef {{width: number, height: number, left: number, top: number, whole: [number, number]}} Placing
 */

/**
 * Its `kind` says which of these it has.
 *
 * @typedef {object} Control
 * @property {string} kind
 * @property {string} label
 * @property {Path} path
 * @property {any} value
 * @property {string} [help]
 * @property {Path[]} [paths] One for each number of a place, where those are the recipe's parameters.
 * @property {Edit[]} [seed] To be made before its own edit.
 * @property {Edit[]} [reset]
 * @property {boolean} [isMinor]
 * @property {string} [parameter] The recipe's own, which it sets.
 * @property {number} min
 * @property {number} max
 * @property {number} step
 * @property {string} unit
 * @property {string} [of] What the unit is of.
 * @property {Edit[]} [swap] Changes the unit.
 * @property {string} [word] Such as "auto", which may stand for a value.
 * @property {boolean} [isWord]
 * @property {Edit[]} toggle
 * @property {Option[]} options
 * @property {Control[]} items
 * @property {Control} [pointing] An item to add by pointing at the picture.
 * @property {Control[]} [rings] Of a place: distances from it, the least first.
 * @property {string | null} swatch
 * @property {Graph[]} graphs
 * @property {string[]} colors
 */

/**
 * @typedef {object} Step
 * @property {Path} path
 * @property {string} op
 * @property {string} detail
 * @property {string} reason
 * @property {number} line
 * @property {boolean} isOn
 * @property {boolean} isLast
 * @property {boolean} hasMask
 * @property {Control[] | null} controls
 *
 * @typedef {{text: string, fault: Fault | null, settings: Control[], steps: Step[] | null, stacks: boolean}} Outline
 */

export {};
