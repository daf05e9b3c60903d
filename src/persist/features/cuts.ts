// Finds the least to take out of a saved state, so that the rest keeps today's rules.
import { encode } from '../../codec/codec.js'
import type { Issue } from '../../errors.js'
import { countBelow } from '../../patch/align.js'
import { now } from '../../platform.js'
import type { Path } from '../../types.js'
import { hasKey, readKey, readPath } from '../../value/container.js'
import { isEqual } from '../../value/equal.js'
import { idOf } from '../../value/identity.js'
import { isObject, kindOf } from '../../value/kind.js'
import { normalKey } from '../../value/path.js'
import { droppedBy } from '../format/extent.js'
import { type Cut, takeOut } from '../format/pieces.js'
import type { SaveSpec } from '../format/spec.js'

/**
 * How long a load tries to make do with fewer cuts. A rule that names one fault at a time needs a check of the whole
 * state for each.
 */
const EFFORT_MS = 1000

/** What the rules say of a saved state. The paths of the issues are those of `value`, which is `state` after `repair`. */
export type Check = (state: unknown) => {
  readonly issues: readonly Issue[]
  readonly state: unknown
  readonly value: unknown
}

/** Cuts as a tree, by their keys. */
interface Tree {
  cut?: Cut
  readonly below: Map<unknown, Tree>
  /** For an array: how many rows stay ahead of each one that is cut, in rising order. */
  gaps?: number[]
}

function treeOf(cuts: Iterable<Cut>, root: Tree = { below: new Map() }): Tree {
  for (const cut of cuts) {
    let tree = root
    for (const key of cut.path) {
      if (!tree.below.has(key)) tree.below.set(key, { below: new Map() })
      tree = tree.below.get(key)!
    }
    tree.cut = cut
  }
  return root
}

const cutAt = (tree: Tree, path: Path) => path.reduce<Tree | undefined>((at, key) => at?.below.get(key), tree)?.cut

/** The index that a row had before the cuts. */
function indexBefore(index: number, tree: Tree | undefined): number {
  if (!tree) return index
  tree.gaps ??= ([...tree.below.keys()] as number[])
    .filter((at) => tree.below.get(at)!.cut)
    .sort((a, b) => a - b)
    .map((at, earlier) => at - earlier)
  return index + countBelow(tree.gaps, index + 1)
}

/** Where a row that the rules were given is in the saved array. A repair may have moved it from its likely index. */
function findRow(rows: readonly unknown[], row: unknown, likely: number, tree: Tree | undefined): number {
  const isIt = (other: unknown, index: number) =>
    !tree?.below.get(index)?.cut && (idOf(row) === undefined ? isEqual(other, row) : idOf(other) === idOf(row))
  const found = isIt(rows[likely], likely) ? -1 : rows.findIndex(isIt)
  return found < 0 ? likely : found
}

export class Cutter {
  /** The state that the last issues were found in. */
  private checked: unknown
  /** How much `repair` removed from it. */
  private dropped = 0
  private cuts: readonly Cut[] = []

  constructor(
    private readonly state: unknown,
    private readonly spec: SaveSpec,
    private readonly check: Check,
  ) {}

  /**
   * Gives the cuts, and the issues that called for new ones. Gives nothing if no cuts can make the state valid.
   * @param earlier Cuts that were made before. Those that are still needed stay, and no other row goes in their place.
   */
  findCuts(earlier: readonly Cut[]): { cuts: readonly Cut[]; reasons: readonly Issue[] } | undefined {
    if (earlier.length && !this.issuesWith([]).length && !this.dropped) return { cuts: [], reasons: [] }
    this.cuts = earlier
    const reasons: Issue[] = []
    for (let issues; (issues = this.issuesWith(this.cuts)).length;) {
      const added = this.cutsFor(issues)
      if (!added.length) return undefined
      for (const issue of issues) reasons.push(issue)
      this.cuts = [...this.cuts, ...added]
    }
    const deadline = now() + EFFORT_MS
    const { dropped } = this
    this.spare(this.cuts.slice(earlier.length), deadline, Infinity)
    this.spare(earlier, deadline, dropped)
    const tree = treeOf(this.cuts)
    const isOutermost = ({ path }: Cut) => path.every((_, depth) => !cutAt(tree, path.slice(0, depth)))
    return { cuts: this.cuts.filter(isOutermost), reasons }
  }

  private issuesWith(cuts: readonly Cut[]): readonly Issue[] {
    const { issues, state, value } = this.check(takeOut(this.state, cuts, this.spec).state)
    this.checked = value
    this.dropped = droppedBy(state, value)
    return issues
  }

  /** What an issue's path leads through that could go, from the slice inwards. @param tree The cuts that it was found with. */
  private choicesFor({ slice, path: inner }: Issue, root: Tree): Cut[] {
    const { projection, defaults } = this.spec
    const keys = slice === undefined ? inner : [slice, ...inner]
    if (!projection.reaches(keys)) return []
    const choices: Cut[] = projection.isStore ? [] : [{ path: [], isField: true }]
    let [value, fallback, tree, path] = [this.state, defaults, root as Tree | undefined, [] as Path]
    let { checked } = this
    for (const step of keys) {
      checked = readPath(checked, [step])
      const kind = kindOf(value)
      if (tree?.cut || !kind || kind === 'date' || kind === 'bytes') break
      const key =
        kind === 'array'
          ? findRow(value as unknown[], checked, indexBefore(Number(step), tree), tree)
          : kind === 'object'
            ? normalKey(step)
            : step
      const hasDefaults = kind === 'object' && kindOf(fallback) === 'object'
      const isField = hasDefaults && hasKey(kind, fallback as object, key)
      if (!isField && (!hasKey(kind, value as object, key) || (kind === 'array' && typeof key !== 'number'))) break
      value = readKey(kind, value as object, key)
      fallback = isField ? readPath(fallback, [key]) : undefined
      tree = tree?.below.get(key)
      path = [...path, key]
      // A field of a row has no default, so it goes with its row. A record inside a row shows by its keys being ids.
      if (kind !== 'object' || hasDefaults || normalKey(idOf(value)) === key) choices.push({ path, isField })
      // An object that is a key is another object after the next load.
      if (isObject(key)) break
    }
    return choices
  }

  private cutsFor(issues: readonly Issue[]): Cut[] {
    const made = treeOf(this.cuts)
    const chosen = treeOf([])
    const added: Cut[] = []
    for (const issue of issues) {
      // Where a default breaks the rule too, the next larger place has to go.
      const cut = this.choicesFor(issue, made).findLast(({ path }) => !cutAt(made, path))
      if (!cut || cutAt(chosen, cut.path)) continue
      treeOf([cut], chosen)
      added.push(cut)
    }
    return added.length ? added : this.slicesToCut(made)
  }

  /** For a rule across slices that names no place: the smallest slice that is enough, or else all of them. */
  private slicesToCut(made: Tree): Cut[] {
    const { state, spec } = this
    const slices = (spec.projection.isStore ? Object.keys(spec.defaults as object) : [])
      .filter((name) => !cutAt(made, [name]) && !isEqual(readPath(state, [name]), readPath(spec.defaults, [name])))
      .map((name) => ({ path: [name], isField: true, size: encode(readPath(state, [name]), spec.codec).length }))
      .sort((a, b) => a.size - b.size)
    const enough = slices.find((cut) => !this.issuesWith([...this.cuts, cut]).length)
    return enough ? [enough] : slices.reverse()
  }

  /**
   * Drops those cuts of a group that the state is valid without.
   * @param mayDrop How much `repair` may remove. A row that comes back must not push out a newer one.
   */
  private spare(cuts: readonly Cut[], deadline: number, mayDrop: number): void {
    for (let group = cuts; group.length && now() < deadline;) {
      const spared = new Set(group)
      const rest = this.cuts.filter((cut) => !spared.has(cut))
      const issues = this.issuesWith(rest)
      const isValid = !issues.length && this.dropped <= mayDrop
      if (isValid) this.cuts = rest
      if (isValid || group.length === 1) return
      const [made, tried] = [treeOf(rest), treeOf(group)]
      const blamed = new Set(
        issues.flatMap((issue) => this.choicesFor(issue, made).map(({ path }) => cutAt(tried, path))),
      )
      const others = group.filter((cut) => !blamed.has(cut))
      const half = others.length < group.length ? 0 : group.length >> 1
      this.spare(others.slice(0, half), deadline, mayDrop)
      group = others.slice(half)
    }
  }
}
