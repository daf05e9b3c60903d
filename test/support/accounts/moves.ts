// What happens to the tabs of a game. A move gets a tab and its index, an id for its commits, a number `n` from 0 to 5
// that picks a variant, and a delay `ms`. IndexedDB takes one step in each millisecond of the test's clock.
import { seedRandomness } from '../random.js'
import { done, pass } from '../tabs.js'
import { idsOf, write } from './app.js'
import { Game } from './game.js'

const committing =
  (kind) =>
  (game, { tab, id }) =>
    done(game.commit(tab, id, kind))

/**
 * Where writes can be overwritten, that is found only by a tab that was open at the time, and that looks before four more
 * tabs have written. So the last tab stays, and it gets a look after each new one.
 */
const closing = (move) => async (game, turn) => {
  if (!game.world.isOverwritable) return move(game, turn)
  if (turn.index === 2) return
  await move(game, turn)
  await game.rest(2)
}

async function failWrite(game, { tab, kind, id, n }) {
  Object.assign(tab.plan, { kind, after: n % 3 })
  await done(game.commit(tab, id, n > 2 ? 'large' : 'short'))
  tab.plan.after = Infinity
}

async function afterClear(game, id) {
  game.books.noteClear()
  await game.rest(2)
  await game.catchUp()
  game.books.noteShown(game.shown)
  await game.beginSave(id)
}

async function discard(game, tab) {
  game.books.noteDiscard(idsOf(tab.store.value))
  await game.attempt('discardRescued', tab.saved.discardRescued())
  // The call may be how the tab hears of another's recovery.
  game.books.noteDiscard(idsOf(tab.store.value))
}

/** Closes every tab, and opens three new ones. */
async function restart(game, whileClosed) {
  for (const tab of game.tabs) game.close(tab)
  await pass(200)
  whileClosed()
  for (const index of game.tabs.keys()) await game.open(index)
}

const COMMITS = ['short', 'long', 'count', 'move', 'medium', 'large', 'visit', 'revisit']

const MOVES = {
  ...Object.fromEntries(COMMITS.map((kind) => [kind, committing(kind)])),
  together: (game, { id, n }) => done(game.race(id, n > 3 ? 'seat' : 'count')),
  receive: (_game, { tab, n }) => tab.receive?.(n),
  deliver: (game) => game.world.deliver(),
  wait: (game, { n }) => game.rest(n),
  loose: closing((game, { index }) => game.open(index)),
  strict: closing((game, { index }) => game.open(index, 'strict')),
  fail: failWrite,
  full: failWrite,
  drop: (game, turn) => game.world.mayDrop && failWrite(game, turn),

  die: closing(async (game, turn) => {
    await failWrite(game, turn)
    await game.open(turn.index)
  }),

  migrate: closing((game, { index }) => {
    game.release()
    return game.open(index)
  }),

  /** A new version loads while the commits of the other tabs are on their way. */
  migrateAmidCommits: closing(async (game, { index, id, n, ms }) => {
    const others = game.tabs.filter((_, at) => at !== index)
    const commits = [game.commit(others[0], `${id}-0`, 'count')]
    if (n > 2) await pass(n - 2)
    commits.push(game.commit(others[n % 2], `${id}-1`, 'count'))
    await pass(ms)
    game.release()
    const { store, status } = await game.open(index)
    await done(Promise.all(commits))
    if (!game.world.isHybrid || status().phase !== 'ready') return
    // Hybrid storage writes a migration while it loads, so from then on synchronous commits work.
    try {
      store.mutate((draft) => write(draft, id, 'short'))
      game.books.noteCommit(id, 'short')
    } catch (error) {
      game.books.noteRefusal('the first commit after a migration', error)
    }
  }),

  async clear(game, { tab, id }) {
    await game.rest(1)
    await done(tab.saved.clear())
    await afterClear(game, id)
  },

  /** Another tab clears while one loads, recovers or migrates: after `ms`, or just as the loading tab shows the save. */
  clearAmidLoad: closing(async (game, { index, id, n, ms }) => {
    await game.rest(1)
    if (n % 3 === 2) game.release()
    const loading = game.load(index, n % 3 === 1 ? 'strict' : 'loose')
    let clearing
    const clear = () => (clearing ??= game.attempt('clear', game.tabs[(index + 1) % 3].saved.clear()))
    if (n > 2) loading.store.subscribe(clear)
    await (n > 2 ? done(loading.ready) : pass(ms))
    const [isCleared] = await done(Promise.all([clear(), loading.ready]))
    if (isCleared) await afterClear(game, id)
  }),

  discard: (game, { tab }) => done(discard(game, tab)),

  /** A strict tab discards what its load has set aside, while it or another tab commits. */
  discardAmidCommit: closing(async (game, { index, id, n, ms }) => {
    await done(game.commit(game.tabs[index], `${id}-long`, 'long'))
    const tab = await game.open(index, 'strict')
    const commit = game.commit(n > 3 ? game.tabs[(index + 1) % 3] : tab, id, 'short')
    if (n % 2) await pass(ms)
    await done(Promise.all([commit, discard(game, tab)]))
  }),

  export(game, { tab }) {
    if (tab.status().phase !== 'locked') game.exports.push({ text: tab.saved.export(), ids: idsOf(tab.store.value) })
  },

  async import(game, { tab, n }) {
    if (!game.exports.length) return
    const { text, ids } = game.exports[n % game.exports.length]
    const before = idsOf(tab.store.value)
    if (await done(game.attempt('import', tab.saved.import(text)))) game.books.noteImport(ids, before)
  },

  /** While one tab waits for its slow save, another commits to both of the other saves. */
  async overlap(game, { tab, index, id, ms }) {
    if (!game.isSplit) return
    const slow = game.commit(tab, `${id}-draft`, 'draft')
    await pass(ms % 5)
    await done(game.commit(game.tabs[(index + 1) % 3], id, 'tag'))
    game.world.deliver()
    await done(slow)
  },

  /** The database or the disk fails for every tab, while they all commit. */
  async outage(game, { id, n, ms }) {
    if (!game.world.breakDown) return
    game.books.allowSecondReports()
    const mend = game.world.breakDown(n)
    await done(game.race(id, n % 2 ? 'seat' : 'short'))
      .then(() => pass(ms * 100))
      .finally(mend)
  },

  /** A tab loads while the database or the disk fails. It may be of a new version, and has to recover by itself. */
  loadAmidOutage: closing(async (game, { index, n, ms }) => {
    if (!game.world.breakDown) return
    game.books.allowSecondReports()
    if (ms % 2) game.release()
    const mend = game.world.breakDown(n)
    const { ready } = game.load(index)
    await pass(ms * 100).finally(mend)
    await done(ready)
    await game.rest(4)
  }),

  /** The database never answers a tab's first call, and would answer a second. */
  async hang(game, { index }) {
    game.close(game.tabs[index])
    await game.rest(4)
    game.world.hangOnce()
    const { status } = game.load(index)
    await game.rest(30)
    if (status().phase === 'ready') return
    game.books.noteRefusal('a load whose first call hangs', status().error ?? status().phase)
    await game.open(index)
  },

  /** While no tab is open, the browser loses the files that hold large values. Only a clear leads out of that. */
  async loseLargeValues(game, { id }) {
    await game.rest(4)
    let mend
    try {
      await restart(game, () => (mend = game.world.loseLargeValues()))
      await done(game.tabs[0].saved.clear())
    } catch (error) {
      return game.books.noteRefusal('clear', error)
    } finally {
      mend?.()
    }
    await afterClear(game, id)
  },

  /** All tabs race against a rule and close before they hear of each other. The next may be of a new version. */
  async raceAndClose(game, { id, n }) {
    if (game.world.isOverwritable) return
    game.books.allowSecondReports()
    const mend = game.world.isHybrid ? game.world.breakDown(0) : undefined
    await done(game.race(id, 'seat'))
    if (game.world.isAsyncWithoutLocks) await game.rest(2)
    await restart(game, () => {
      mend?.()
      if (n % 2) game.release()
    })
  },

  /** The save is deleted or emptied from outside, which may be just after a race. */
  async lose(game, { id, n, ms }) {
    if (!game.world.lose) return
    await game.rest(4)
    await game.catchUp()
    game.books.noteLoss(game.shown)
    const racing = n > 1 && !game.world.hasLaggingMirror && game.race(id, 'count')
    await pass(ms)
    await game.world.lose(n)
    await done(Promise.resolve(racing))
    await game.rest(1)
    await game.catchUp()
    await game.rest(3)
  },

  /** The browser is killed once all has reached IndexedDB. */
  async kill(game) {
    if (!game.world.kill) return
    await game.rest(4)
    await restart(game, game.world.kill)
  },
}

/** Plays a list of `{ tab, kind, n, ms }` on a world, and gives what the books find. */
export async function play(name, { moves, seed = 1, ...settings }) {
  seedRandomness(seed)
  const game = new Game(name, settings)
  try {
    await game.begin()
    for (const [step, { tab: index = 0, kind, n = 0, ms = 0 }] of moves.entries())
      await MOVES[kind](game, { tab: game.tabs[index], index, kind, id: `c${step}`, n, ms })
    return await game.finish()
  } finally {
    await game.dispose()
  }
}
