import type { Path } from '../types.js'
import { PathTrie } from './path-trie.js'
import { startsWith } from './path.js'

const PLAIN_SEARCHES = 8

/** Some paths, to hold others against. The first few searches go through the list, and the rest through a trie. */
export class PathSet {
  readonly paths: Path[]
  private trie: PathTrie<true> | undefined = undefined
  private searches = 0

  constructor(paths: readonly Path[]) {
    this.paths = [...paths]
  }

  add(path: Path): void {
    this.paths.push(path)
    this.trie?.add(path, true)
  }

  /** Whether one of them is the path, or lies above it. */
  covers(path: Path): boolean {
    return this.search(path, true, false)
  }

  /** Whether one of them is the path, or lies below it. */
  reachesInto(path: Path): boolean {
    return this.search(path, false, true)
  }

  overlaps(path: Path): boolean {
    return this.search(path, true, true)
  }

  private search(path: Path, looksAbove: boolean, looksBelow: boolean): boolean {
    if (this.searches++ < PLAIN_SEARCHES)
      return this.paths.some((own) => (looksAbove && startsWith(path, own)) || (looksBelow && startsWith(own, path)))
    if (!this.trie) {
      this.trie = new PathTrie()
      for (const own of this.paths) this.trie.add(own, true)
    }
    let level: PathTrie<true> | undefined = this.trie
    for (const key of path) {
      if (looksAbove && level.items.size) return true
      if (!(level = level.child(key))) return false
    }
    return looksBelow ? !level.isEmpty : level.items.size > 0
  }
}
