import { encode } from '../codec/codec.js'
import { StorageError, invalidArgument, requireArgument } from '../errors.js'
import { warnOfIgnored } from '../mistakes.js'
import { advice, now } from '../platform.js'
import { type SyncApp, definitionOf, requireName } from '../sync/define.js'
import { type AnyStore, Judge } from '../sync/protocol/judge.js'
import type { Question } from '../sync/protocol/messages.js'
import { isObject } from '../value/kind.js'
import { Answers, type Reply } from './answers.js'
import type { SyncServer, SyncServerOptions } from './api.js'
import { openDatabase } from './database.js'
import { admitChange } from './decide.js'
import { Refusal, readQuestion, respond } from './http.js'
import { Space } from './space.js'
import { Spaces } from './spaces.js'
import { unfit } from './state.js'
import { prepareTables } from './tables.js'
import { Waking } from './waking.js'
import { erase } from './writing.js'

/** After this long, a user who was let in may have been removed. */
const ADMISSION_MS = 250

type User = { readonly id: string }

/**
 * The server of an app's spaces. Any number of them can share one database.
 * @example
 * const server = await syncServer(app, { database: new pg.Pool(), authenticate, authorize: () => true })
 * export const POST = server.fetch
 */
export async function syncServer<T, Schemas, U extends User>(
  app: SyncApp<T, Schemas>,
  given: SyncServerOptions<NoInfer<T>, U, NoInfer<keyof Schemas & string>>,
): Promise<SyncServer<T>> {
  const definition = definitionOf(app, 'syncServer()')
  const options = given as unknown as SyncServerOptions<unknown, User>
  const { authenticate, authorize, holdMs = 25_000 } = isObject(options) ? options : ({} as typeof options)
  requireArgument(
    typeof authenticate === 'function',
    'syncServer() needs authenticate, which says who may read a space.',
  )
  requireArgument(typeof authorize === 'function', 'syncServer() needs authorize, which says who may write what.')
  requireArgument(Number.isFinite(holdMs) && holdMs >= 0, 'holdMs must be a number of milliseconds, 0 or more.')
  warnOfIgnored(options, advice('syncServer(): database, authenticate, authorize, onError, holdMs'))
  function onError(error: unknown): void {
    const report = async () => (options.onError ?? console.error)(error)
    report().catch((failure) => console.error(error, failure))
  }
  const store = definition.makeStore() as AnyStore
  requireArgument(typeof store?.use === 'function', 'The function given to defineSync() must return the store.')
  const judge = new Judge(store, definition)
  // An initial state that can't be stored would fail each request.
  encode(judge.spec.defaults, judge.spec.codec)
  const database = openDatabase(options.database, onError)
  await prepareTables(database).catch((error) => (database.close(), Promise.reject(error)))

  const waking = new Waking(database, onError)
  const spaces = new Spaces((name) => new Space(name, database, judge), waking)
  const running = new Set<Promise<unknown>>()
  const reported = new WeakSet<object>()
  let isClosed = false
  const answers = new Answers({
    definition,
    judge,
    database,
    spaces,
    waking,
    holdMs,
    onError,
    isClosed: () => isClosed,
  })

  const nameOf = (space: string) => JSON.stringify([definition.name, space])

  async function admit(request: Request, { space, userId }: Question): Promise<User> {
    const user = await authenticate(request, space)
    if (!user) throw new Refusal(401, 'This user is not logged in, or may not read this space.')
    if (typeof user.id !== 'string')
      onError(invalidArgument('authenticate() must give { id }, with a text for the id.'))
    if (user.id !== userId) throw new Refusal(401, "The user who is logged in has another id than sync()'s userId.")
    return user
  }

  async function answer(request: Request, question: Question): Promise<Reply> {
    const { name, version } = definition
    const { space, entries } = question
    if (isClosed) throw new Refusal(503, 'The server is closing.')
    if (question.name !== name) throw new Refusal(404, `This server has no app named ${question.name}.`)
    const start = now()
    const user = await admit(request, question)
    if (question.version !== version)
      throw new Refusal(question.version < version ? 409 : 503, `The server has version ${version} of the app.`)
    const allows = (action: string | undefined, changes: readonly object[]) =>
      authorize({ user, space, action, changes: changes as never })
    const { reply, wasHeld } = entries
      ? { reply: await answers.push(nameOf(space), question, allows), wasHeld: false }
      : await answers.pull(nameOf(space), question, request)
    const hasNews = reply.lines?.length !== 0
    if (hasNews && (wasHeld || now() - start > ADMISSION_MS)) await admit(request, question)
    return reply
  }

  function refusalFor(error: unknown): Refusal {
    if (error instanceof Refusal) return error
    if (error instanceof StorageError && error.code === 'SAVE_NEWER')
      return new Refusal(409, 'The space has a later version of the app.')
    const isUnfit = unfit.has(error as object)
    if (!reported.has(error as object)) onError(error)
    if (!isUnfit) return new Refusal(500, 'The server has failed.')
    reported.add(error as object)
    return new Refusal(500, "The space can't be migrated, or breaks the server's rules. It is left untouched.")
  }

  async function fetch(request: Request): Promise<Response> {
    try {
      // `close` doesn't wait for a body, which may never end.
      const question = await readQuestion(request, definition.maxEntryBytes)
      return respond(await tracked(answer(request, question)))
    } catch (error) {
      const { message, status } = refusalFor(error)
      return respond({ error: message }, status)
    }
  }

  /** `close` waits for it. */
  function tracked<R>(work: Promise<R>): Promise<R> {
    const ended: Promise<unknown> = work.catch(() => {}).then(() => running.delete(ended))
    running.add(ended)
    return work
  }

  async function inSpace<R>(space: string, work: (name: string) => Promise<R>): Promise<R> {
    requireName('The space', space)
    requireArgument(!isClosed, 'This server was closed.')
    return tracked(work(nameOf(space)))
  }

  const mutate = (name: string, space: Space, recipe: (draft: unknown) => unknown) =>
    space
      .use(({ whole, isFull }) => {
        const outcome = judge.mutate(whole, recipe)
        const { dropped } = outcome
        requireArgument(!dropped.length, `The recipe has changed ${dropped.join(', ')}, which is not synced.`)
        admitChange(judge, whole, outcome.whole, isFull)
        return outcome
      })
      .then((turn) => answers.afterTurn(name, turn).then(() => turn.outcome!.result))

  return {
    fetch,
    read: (space) => inSpace(space, (name) => spaces.with(name, (held) => answers.open(name, held))) as never,
    mutate: (space, recipe) =>
      inSpace(space, (name) => spaces.with(name, (held) => mutate(name, held, recipe as never))) as never,
    erase: (space) =>
      inSpace(space, async (name) => {
        await erase(database, name)
        spaces.forget(name)
        await waking.announce(name)
      }),
    async close() {
      isClosed = true
      await waking.close()
      await Promise.all(running)
      spaces.forgetAll()
      database.close()
    },
  }
}
