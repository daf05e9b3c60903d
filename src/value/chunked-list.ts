const CHUNK = 512

/** A list for many insertions and removals. Each moves the items of one chunk, where an array would move them all. */
export class ChunkedList<T> {
  length: number
  private readonly chunks: T[][] = []
  /** The chunk that was used last, and the index of its first item. The next edit is usually near. */
  private current = 0
  private start = 0

  constructor(items: readonly T[]) {
    this.length = items.length
    for (let at = 0; at <= items.length; at += CHUNK) this.chunks.push(items.slice(at, at + CHUNK))
  }

  private chunkAt(index: number): T[] {
    const { chunks } = this
    while (index < this.start && this.current) this.start -= chunks[--this.current]!.length
    while (index >= this.start + chunks[this.current]!.length && this.current < chunks.length - 1)
      this.start += chunks[this.current++]!.length
    return chunks[this.current]!
  }

  get(index: number): T | undefined {
    return this.chunkAt(index)[index - this.start]
  }

  /** An index past the end appends. */
  insert(index: number, item: T): void {
    const chunk = this.chunkAt(index)
    chunk.splice(index - this.start, 0, item)
    this.length++
    if (chunk.length > 2 * CHUNK) this.chunks.splice(this.current + 1, 0, chunk.splice(CHUNK))
  }

  remove(index: number): void {
    this.chunkAt(index).splice(index - this.start, 1)
    this.length--
  }

  toArray(): T[] {
    return this.chunks.flat()
  }
}
