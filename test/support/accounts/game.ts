// Three tabs on one world, and the books of what they commit. moves.ts has what a user can do to them.
import { memoryStorage } from 'mutguard/persist'
import { vi } from 'vitest'
import { slowStorage, start } from '../storage.js'
import { done, pass } from '../tabs.js'
import { MAIN_SLICES, appStore, idsOf, write } from './app.js'
import { Books } from './books.js'
import { createWorld, faults } from './worlds.js'

const reportsOf = ({ saves }) => saves.flatMap(({ errors, conflicts }) => [...errors, ...conflicts])

const isLocked = ({ status }) => status().phase === 'locked'

export class Game {
  books = new Books()
  tabs = []
  /** Each export so far, with the commits that it holds. */
  exports = []
  #version = 1
  #everyTab = []
  /** The storages of the other saves, by their slice. */
  #others
  #mainOptions

  /**
   * @param isSplit Whether each store has two more saves: one on a Web Storage, and one on a slow storage.
   * @param omits Whether the main save omits the fields that begin with `_`.
   */
  constructor(name, { isSplit = false, omits = false }) {
    this.#mainOptions = { slices: MAIN_SLICES, omit: omits ? [/^_/] : undefined }
    this.world = createWorld(name)
    this.isSplit = isSplit
    this.#others = isSplit ? { tags: memoryStorage(), drafts: slowStorage(memoryStorage()) } : {}
  }

  async begin() {
    await this.world.begin?.(async (storage) => {
      const tab = start(storage, this.#mainOptions, appStore('loose'))
      await this.commit(tab, 'first', 'short')
      tab.saved.dispose()
    })
    await this.open(0)
    await this.beginSave('first')
    if (this.isSplit) await done(this.commit(this.tabs[0], 'c0-first', 'draft'))
    await this.open(1)
    await this.open(2)
  }

  /** Two first writes to three methods have no write in common, so no other tab can tell that they raced. */
  async beginSave(id) {
    if (!this.world.isOverwritable) return
    await done(this.commit(this.tabs[0], id, 'short'))
    await this.rest(1)
  }

  /** Tabs that open from now on are of a new version. */
  release() {
    this.#version++
  }

  /** Closes the tab at `index`, and gives the one that is loading in its place. */
  load(index, rules = 'loose') {
    if (this.tabs[index]) this.close(this.tabs[index])
    const [version, store, { plan, wrap }] = [this.#version, appStore(rules), faults()]
    const migrations = Object.fromEntries(Array.from({ length: version - 1 }, (_, at) => [at + 2, (state) => state]))
    const main = this.world.open({ version, migrations, ...this.#mainOptions }, store, wrap)
    const others = Object.entries(this.#others).map(([name, storage]) =>
      start(storage, { name, slices: [name] }, store),
    )
    const saves = [main, ...others]
    const tab = { ...main, plan, rules, version, saves, ready: Promise.all(saves.map(({ saved }) => saved.ready)) }
    this.#everyTab.push(tab)
    return (this.tabs[index] = tab)
  }

  async open(index, rules?) {
    const tab = this.load(index, rules)
    await done(tab.ready)
    return tab
  }

  close({ saves }) {
    for (const { saved } of saves) saved.dispose()
  }

  async rest(rounds) {
    for (let round = 0; round < rounds; round++) {
      this.world.deliver()
      await pass(1100)
    }
  }

  /** Gives whether a call has succeeded. A storage or a rule may refuse it, and nothing else. */
  async attempt(what, promise) {
    try {
      await promise
      return true
    } catch (error) {
      this.books.failures.push(error)
      const isUnsavable = what === 'visit' && error.name === 'UnsupportedValueError'
      if (!isUnsavable && !/^(Storage|Validation)Error$/.test(error.name)) this.books.noteRefusal(what, error)
      return false
    }
  }

  async commit({ store, plan }, id, kind) {
    const slices = kind === 'tag' ? [...MAIN_SLICES, 'tags'] : MAIN_SLICES
    const committing =
      kind === 'draft'
        ? store.mutateAsync('drafts', (drafts) => void drafts.push({ id }))
        : store.mutateAsync(slices, (draft) => write(draft, id, kind))
    // A tab that has died during a call has not seen it return.
    if ((await this.attempt(kind, committing)) && !plan?.isDead) this.books.noteCommit(id, kind)
  }

  /** Each tab commits in the same moment. */
  race(id, kind) {
    return Promise.all(this.tabs.map((tab, at) => this.commit(tab, `${id}-${at}`, kind)))
  }

  /** A tab on a file hears of nothing, and reads the save again only when a transaction begins. */
  async catchUp() {
    for (const { store } of this.tabs)
      await done(
        this.attempt(
          'catching up',
          store.mutateAsync(() => {}),
        ),
      )
  }

  /** The commits that any tab shows, leaving out the locked ones. */
  get shown() {
    return this.tabs.filter((tab) => !isLocked(tab)).flatMap(({ store }) => idsOf(store.value))
  }

  /** Lets everything settle, reloads, and gives what the books find. */
  async finish() {
    const summary = ({ rules, version, store, saves }) => ({
      rules,
      version,
      state: store.value,
      reports: reportsOf({ saves }),
      locks: saves.filter(isLocked).map((save) => ({ error: save.status().error, isMain: save === saves[0] })),
    })
    await this.rest(12)
    await this.catchUp()
    const tabs = this.tabs.map(summary)
    for (const tab of this.tabs) this.close(tab)
    const last = await this.open(0)
    await this.rest(5)
    const reports = this.#everyTab.flatMap(reportsOf)
    const findings = this.books.close({
      tabs,
      reload: summary(last),
      rescued: await done(last.saved.rescued()),
      reports,
      wasStrict: this.#everyTab.some(({ rules }) => rules === 'strict'),
      world: this.world,
    })
    return { findings, reports, books: this.books }
  }

  async dispose() {
    for (const tab of this.#everyTab) this.close(tab)
    await pass(50)
    vi.clearAllTimers()
    vi.clearAllMocks()
  }
}
