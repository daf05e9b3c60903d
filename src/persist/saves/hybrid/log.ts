import type { SaveSpec } from '../../format/spec.js'
import { GapError } from '../../journal/journal.js'
import { type Applied, type Confirmed, type Recent, Replay, advanced } from './confirmed.js'
import { leap } from './leap.js'
import { type Head, readLine } from './records.js'
import { trailOf } from './trail.js'

/** A log of this many characters, or a quarter of its checkpoint if that is more, is compacted. */
const MAX_SIZE = 256 * 1024
/** The same limit in lines, which bounds the time that a load takes to replay them. */
const MAX_LINES = 2000
/** This many characters of the log outlast a compaction, for the tabs that are a little behind. Each load reads them. */
const KEPT_SIZE = 32 * 1024

/** Lines that were stored in one write, under the position of the first. */
export type Batch = readonly [start: number, text: string]

/** What this tab knows IndexedDB to hold. It does no input or output. */
export class Log {
  /** The latest lines, which a commit that was made without them is merged with. */
  private lines: Applied[]
  /** The position before those. */
  private start: number
  private trimmedAt: number | undefined
  private batches: { readonly start: number; readonly size: number }[] = []

  /** @param confirmed What the checkpoint holds. */
  constructor(
    public head: Head,
    public confirmed: Confirmed,
    trail: Recent,
    private readonly spec: SaveSpec,
  ) {
    this.start = trail.start
    this.lines = [...trail.lines]
  }

  get position(): number {
    return this.confirmed.position
  }

  get recent(): Recent {
    return { start: this.start, lines: this.lines }
  }

  /** Takes in the batches that follow what it has. Throws, and takes in none, if they don't follow or don't fit. */
  read(batches: readonly Batch[]): void {
    const replay = new Replay(this.confirmed.saved.state)
    const lines: Applied[] = []
    let position = this.lines.at(-1)?.position ?? this.start
    for (const [start, text] of batches) {
      if (start !== position + 1) throw new GapError('a part of its log is missing')
      for (const lineText of text.split('\n')) {
        const line = readLine(++position, lineText, this.spec)
        // The checkpoint includes the first lines. They are kept for their paths.
        lines.push({ ...line, applied: position > this.position ? replay.add(line.patches) : [] })
      }
    }
    if (position < this.position) throw new GapError('a part of its log is missing')
    this.add(batches, lines, replay.state)
  }

  /** @param state The state after the lines. */
  add(batches: readonly Batch[], lines: readonly Applied[], state: unknown): void {
    const added = lines.filter(({ position }) => position > this.position)
    if (added.length) this.confirmed = advanced(this.confirmed, added, state)
    for (const line of lines) this.lines.push(line)
    for (const [start, { length }] of batches) this.batches.push({ start, size: length })
  }

  /** Adds the older lines of the log that this tab had before it fell behind. */
  continueFrom(earlier: Log): void {
    const { start, lines, confirmed } = this
    if (start <= earlier.start) return
    const older = earlier.lines.filter(({ position }) => position <= start)
    const doMeet = (older.at(-1)?.position ?? earlier.start) === start
    this.start = earlier.start
    this.lines = doMeet
      ? [...older, ...lines]
      : [...earlier.lines, leap(earlier.confirmed.saved.state, confirmed, this.spec.codec)]
  }

  /** Takes in a compaction. */
  moveHead(head: Head): void {
    this.head = head
    this.batches = this.batches.filter(({ start }) => start > head.since)
  }

  /** The trail that ends at a position. @param more Lines that follow the log's. */
  trailUpTo(end: number, more: readonly Applied[] = []): Recent {
    const lines = [...this.lines, ...more].filter(({ position }) => position <= end)
    // A leap may have passed over that position.
    if ((lines.at(-1)?.position ?? this.start) !== end) return { start: end, lines: [] }
    return trailOf({ start: this.start, lines }, this.spec.codec)
  }

  /** Keeps only a trail of the lines that are no longer stored. For a moment in which no commit needs more. */
  trim(): void {
    const { since } = this.head
    if (since === this.trimmedAt) return
    const { start, lines } = this.trailUpTo(since)
    const stored = this.lines.filter(({ position }) => position > since)
    // Without the line before it, a leap would seem to begin later than it does. It goes too.
    const leapt = start === since && stored[0]?.places ? stored.shift() : undefined
    this.start = leapt?.position ?? start
    this.lines = [...lines, ...stored]
    this.trimmedAt = since
  }

  /** Swaps the state for an equal one of the store's, whose shared objects keep the next comparison short. */
  shareState(state: unknown): void {
    this.confirmed = { ...this.confirmed, saved: { ...this.confirmed.saved, state } }
  }

  get isOverdue(): boolean {
    const { head, batches } = this
    const size = batches.reduce((sum, batch) => sum + (batch.start > head.position ? batch.size : 0), 0)
    return this.position - head.position >= MAX_LINES || size > Math.max(MAX_SIZE, head.length / 4)
  }

  /** The position after which the log stays stored, if it is compacted now. @param needed What a commit still needs. */
  keptSince(needed: number): number {
    let since = this.position
    let room = KEPT_SIZE
    for (const { start, size } of this.batches.slice().reverse()) {
      if ((room -= size) < 0 && since <= needed) break
      since = start - 1
    }
    return since
  }
}
