/**
 * The types of what the server sends and takes. labedit/editing builds them.
 *
 * @typedef {(string | number)[]} Path Keys and indexes into the recipe.
 * @typedef {"set" | "default" | "remove" | "insert" | "move" | "switch" | "join"} Action
 * @typedef {{do: Action, path: Path, value?: unknown, text?: string, at?: number, into?: Path,
 *   opens?: boolean, by?: "and" | "or" | "not"}} Edit
 * @typedef {"color" | "L" | "a" | "b" | "mask" | "impossible" | "doubt" | "proof" | "unprintable"} View
 * @typedef {[number, number]} Place From 0 to 1, across and down the photo.
 * @typedef {{text: string, folder: string}} Draft
 * @typedef {{message: string, line: number | null}} Fault
 * @typedef {{name: string, megabytes: number}} Model
 * @typedef {{lab: number[], swatch: string}} Reading
 * @typedef {{low: number, high: number, heights: number[], colors: string[]}} Histogram
 * @typedef {{width: number, height: number, left: number, top: number, whole: [number, number]}} PictureWindow
 * @typedef {{text: string, fault: Fault | null, adjustments: Slider[], settings: Control[], steps: Step[] | null,
 *   stacks: boolean, isMendable: boolean, crop: {angle?: number | "auto"} | null} & Outcome} Outline
 * @typedef {{opened: Path | null, isRearranged?: boolean, notice?: string, refusal?: Refusal}} Outcome Of a change.
 * @typedef {{path: Path, message: string, typed: string | null}} Refusal
 * @typedef {{isOn: boolean, isLast: boolean, hasMask: boolean, controls: Control[] | null}} StepState
 * @typedef {StepState & {path: Path, op: string, detail: string, reason: string, line: number}} Step
 */

/**
 * The shoot. A `version` or an `edit` changes whenever that file does.
 *
 * @typedef {"picked" | "rejected"} Mark
 * @typedef {{name: string, isClip: boolean, suffix: string, mark: Mark | null, version: string,
 *   edit: string | null}} PhotoFile
 * @typedef {{photo?: string, filter?: string, order?: string, export?: Record<string, string>}} Settings
 * @typedef {"auto" | "replace" | "add" | "reset" | "undo" | "redo"} ShootAction
 * @typedef {{key: number | "crop", label: string, about: string, isPlaced: boolean}} Part
 * @typedef {{isRunning: boolean, path: string, total: number, done: number, skipped: number, failed: number,
 *   lines: string[]}} Job
 */

/**
 * The tools. labedit/editing/gestures.py turns what they do into edits.
 *
 * @typedef {"brush" | "dodge" | "burn" | "heal"} BrushName
 * @typedef {{radius: number, hardness: number, flow: number, erase: boolean}} Brush
 * @typedef {{tool: BrushName, points: number[][], brush: Brush, pixel: number, step: Path | null,
 *   source: Place | null}} StrokeGesture
 * @typedef {{tool: "polygon", points: number[][], erase: boolean, step: Path | null}} PolygonGesture
 * @typedef {{tool: "crop", action: string, values: unknown[]}} CropGesture A method of editing/cropping.py.
 * @typedef {StrokeGesture | PolygonGesture | CropGesture | {tool: "heal-object", place: Place}} ToolGesture
 * @typedef {{mode: "area" | "corners", frame: number[], aspect: string | null, ratio: number | null,
 *   aspects: string[], angle: number, reason: string, corners: Place[] | null}} Framing
 */

/**
 * Controls. labedit/editing/controls.py says what each key means.
 *
 * @typedef {{label: string, edits: Edit[], channels?: string[]}} Option
 * @typedef {{path: Path, label: string, channels: string[], value: number[][], line: number[],
 *   straight: number[][]}} Graph
 * @typedef {{path: Path, paths?: Path[], seed?: Edit[]}} Target What a control sets.
 * @typedef {{word?: string, isWord?: boolean, toggle?: Edit[]}} Word
 * @typedef {Target & Word & {label: string, help?: string, reset?: Edit[], isMinor?: boolean,
 *   parameter?: string}} Field
 * @typedef {Field & {kind: "slider", value: number | null, min: number, max: number, step: number,
 *   options?: Option[], hue?: Slider & {swatch: string}} & Unit} Slider
 * @typedef {{unit: "" | "%", of?: string, swap?: Edit[]}} Unit
 * @typedef {Field & {kind: "place" | "line" | "region" | "polygon", value: any,
 *   rings?: (Slider & {value: number})[]}} Shape
 * @typedef {Field & {kind: "span", value: number[], min: number, max: number, colors: string[],
 *   isCircular: boolean}} Span
 * @typedef {Field & {kind: "curves", graphs: Graph[], options: Option[]}} Curves
 * @typedef {Field & {kind: "group", items: Control[], options: Option[], pointing?: Target,
 *   things?: Thing[], masks?: Option[]}} Group
 * @typedef {Option & {help: string, isOn: boolean, places?: Path}} Thing
 * @typedef {Field & {kind: "object", value: Place[], without?: {path: Path, value: Place[]}}} Selection
 * @typedef {Field & {kind: "choice", value: string, options: Option[]}} Choice
 * @typedef {"picture" | "preset" | "recipe" | "frame"} FileKind
 * @typedef {Field & {kind: "file", value: string, picks: FileKind}} File
 * @typedef {Field & {kind: "color", value: string, swatch: string | null}} Color
 * @typedef {Field & ({kind: "flag", value: boolean} | {kind: "text", value: string} | {kind: "note", value: string})} Plain
 * @typedef {Slider | Shape | Span | Curves | Group | Choice | File | Color | Selection | Plain} Control
 */

/**
 * @typedef {object} Answers The answer to each request.
 * @property {{folder: string, recipeFolder: string, output: string | null, first: string, text: string,
 *   look: {name: string, folder: string | null} | null, settings: Settings}} start
 * @property {{photos?: PhotoFile[], used: Record<string, string>, stamp: string}} photos
 * @property {{times: Record<string, number>}} times_taken
 * @property {{revisions: Record<string, string>}} revisions
 * @property {{}} mark
 * @property {{}} remember
 * @property {{}} prepare
 * @property {{history: (string | null)[], at: number, pins: {place: Place, subject: string | null}[], revision: string,
 *   file: string | null, valid: {text: string, stacks: boolean, crop: Outline["crop"]}}} open_edit
 * @property {{revision: string, file: string | null, isOutdated?: true}} save_edit
 * @property {{revision: string, isChanged: boolean, isOutdated?: true}} change_edit
 * @property {PictureWindow & {stacks: boolean}} own_thumbnail
 * @property {{steps: {summary: string, table: {op: string}}[]}} step_kinds
 * @property {Outline} edit
 * @property {Outline} gesture
 * @property {{looks: {name: string, about: string}[]}} looks
 * @property {{text: string}} read_look
 * @property {{folders: string[]}} pair_folders
 * @property {{text: string, rows: [string, number, number][], notices: string[]}} learn
 * @property {{label: string, done: number, total: number}} learning_progress
 * @property {{file: string}} save_look
 * @property {{parts: Part[]}} parts
 * @property {{text: string}} copy_parts
 * @property {PictureWindow & {caption: string, notices: string[], size: number[], advice: string[], missing: Model[],
 *   hasTint: boolean, croppedSize: number[], toOriginal: number[][], framing: Framing | null,
 *   tones: {heights: number[][], black: number, white: number}, isSuperseded?: true}} picture
 * @property {{}} download
 * @property {PictureWindow} thumbnail
 * @property {{readings?: ({before: Reading, after: Reading, fault: string | null} | null)[],
 *   correction?: object}} sample A transparent place has no reading.
 * @property {Reading & {values: number[]}} pick
 * @property {{whole: Histogram, zoomed: Histogram | null}} histogram
 * @property {{choices: {name: string, width: number, height: number, edits: Edit[]}[]}} choices
 * @property {{files: {label: string, value: string}[]}} files
 * @property {{profiles: string[], watermarks: string[]}} export_files
 * @property {Job} export
 * @property {{stack: string | null, export: Job | null}} progress
 */

export {};
