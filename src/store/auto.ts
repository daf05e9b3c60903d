// `auto`: a view of a path, which reads the latest commit and turns each write into a transaction.
import { cloneWatch } from '../draft/clone-watch.js'
import { refuseProperty } from '../draft/collection-draft.js'
import { COLLECTION_READS, type Collection } from '../draft/collection-reads.js'
import { NODE, nodeOf } from '../draft/marker.js'
import { DraftNode } from '../draft/node.js'
import { refuseOperation } from '../draft/object-draft.js'
import { ALWAYS_OPEN, Scope } from '../draft/scope.js'
import { current, snapshotOf, withoutDrafts } from '../draft/snapshot.js'
import { AccessError, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import { type Fields, isAccessor, readPath } from '../value/container.js'
import { keysAcrossCommits } from '../value/iterator.js'
import { type Kind, isCollection, isMapLike, kindOf } from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { INSPECT } from '../value/printing.js'
import { tables } from '../value/tables.js'
import type { Recipe } from './api.js'
import { createDateView, syncDateView } from './auto-date.js'
import { AutoPlace } from './auto-place.js'
import { NO_OPTIONS, type Target } from './open.js'
import { mutate } from './operations.js'

const MUTATORS =
  /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|delete|clear|set\w*|getOrInsert\w*|write\w*|swap\d+)$/
const SEARCHES = /^(indexOf|lastIndexOf|includes|has)$/

const goneError = (what: string) =>
  new AccessError('NO_SUCH_PATH', sentences(`This view of auto has lost ${what}.`, advice('Read it from auto again.')))

/**
 * Gives the getter of the view.
 * @param locate Gives the store and the path anew each time, since a slice may join a store later.
 */
export function createAuto(locate: () => Target): () => unknown {
  const targetOf = (path: Path): Target => {
    const { engine, paths } = locate()
    return { engine, paths: [[...paths[0]!, ...path]] }
  }

  function read(path: Path): unknown {
    const { engine, paths } = targetOf(path)
    // Inside a recipe a write joins it, so `auto.count++` must read what the recipe has written.
    const recipe = engine.runningRecipe
    return recipe ? recipe.work.readLatest(paths[0]!) : readPath(engine.state, paths[0]!)
  }

  function edit(place: AutoPlace, keys: Path, recipe: Recipe<unknown, unknown>): void {
    const { path } = place
    if (!path) throw goneError('the element, which has left its array')
    mutate(targetOf([...path, ...keys]), recipe, NO_OPTIONS, '')
  }

  function write(place: AutoPlace, change: (draft: Fields) => unknown): unknown {
    let result: unknown
    edit(place, [], (draft) => {
      if (!nodeOf(draft)) throw goneError(`the object at ${formatPath(targetOf(place.path!).paths[0]!)}`)
      result = withoutDrafts(change(draft as Fields), snapshotOf)
    })
    return result
  }

  function viewOf(place: AutoPlace, value: unknown): unknown {
    const kind = kindOf(value)
    if (kind !== 'date') return kind ? place.viewFor(kind, createView) : value
    const change = (edit: (date: Date) => unknown) =>
      place.change(() => write(place, (draft) => edit(draft as unknown as Date)))
    return syncDateView(
      place.viewFor(kind, () =>
        createDateView(
          place,
          change,
          () => nodeFor(place),
          (error) => locate().engine.report(error),
        ),
      ) as Date,
      value,
    )
  }

  /** Passing for an untouched draft lets a view be assigned, or handed to `current`, like one. */
  function nodeFor(place: AutoPlace): DraftNode {
    const shown = (place.displaced ?? place.value ?? {}) as object
    return new DraftNode(new Scope(ALWAYS_OPEN, locate().engine.draftSettings), undefined, shown, kindOf(shown)!, false)
  }

  function createView(place: AutoPlace, kindAtBirth: Kind): object {
    const isArray = kindAtBirth === 'array'
    const hasEntries = isCollection(kindAtBirth)
    const child = (key: unknown, value: unknown) =>
      kindOf(value) ? viewOf(place.child(key, place.value), value) : value

    function assign(key: string | symbol, value: unknown): void {
      const before = place.value as Fields
      // Only this field is borrowed, unless the write can reach further, as a setter's or an array's can.
      const isOwnField = kindOf(before) === 'object' && Object.hasOwn(before, key) && !isAccessor(before, key)
      if (isOwnField) edit(place, [key], (_, tx) => void (tx.draft = value))
      else write(place, (draft) => void (draft[key] = value))
    }

    /** A Set's members are snapshots: an edit would make one another member. */
    function collectionOf(kind: Kind): Collection {
      const isMap = kind !== 'set'
      const entries = () => place.value as Map<unknown, unknown>
      const show = (key: unknown) => (isMap ? child(key, entries().get(key)) : key)
      const keys = () => (kind === 'table' ? tables!.liveKeys(entries) : keysAcrossCommits(entries))
      return { isMap, source: () => place.value as Set<unknown>, keys, show }
    }

    function call(name: string | symbol, method: (...args: unknown[]) => unknown, args: unknown[]): unknown {
      const value = place.value as Fields
      const kind = kindOf(value)
      const isOwnClass =
        kind === 'object' ? !(name in Object.prototype) : kind === 'array' && !(name in Array.prototype)
      if (isOwnClass || MUTATORS.test(String(name))) {
        let returnsItself = false
        const invoke = (draft: Fields) => {
          const returned = (draft[name] as typeof method)(...args)
          returnsItself = returned === draft
          return returnsItself ? undefined : returned
        }
        const result = place.change(() => write(place, invoke))
        return returnsItself ? view : result
      }
      if (isMapLike(kind) && name === 'get') return child(args[0], method.apply(value, args))
      if (isCollection(kind) && COLLECTION_READS[name])
        return COLLECTION_READS[name](collectionOf(kind!), view, ...(args as never[]))
      if (SEARCHES.test(String(name))) return method.apply(value, args.map(current))
      return method.apply(kind === 'array' ? view : value, args)
    }

    const target = Object.assign(isArray ? [] : {}, { [INSPECT]: () => place.value })
    const source = () => (place.value ?? {}) as Fields
    const view: object = new Proxy(target, {
      get(_, key) {
        if (key === NODE) return nodeFor(place)
        const value = source()
        const member = value[key]
        const isField = Object.hasOwn(value, key) && (isArray || kindOf(value) === 'object')
        if (isField) return isAccessor(value, key) ? member : child(key, member)
        if (hasEntries) cloneWatch.noteRead(key)
        if (typeof member !== 'function' || key === 'constructor') return member
        return (...args: unknown[]) => call(key, member as () => unknown, args)
      },
      set(_, key, value) {
        if (hasEntries) refuseProperty(key)
        place.change(() => assign(key, value), [key])
        return true
      },
      deleteProperty: (_, key) => (place.change(() => write(place, (draft) => delete draft[key]), [key]), true),
      has: (_, key) => key in source(),
      ownKeys: () =>
        hasEntries ? cloneWatch.listKeys() : kindOf(source()) === 'object' || isArray ? Reflect.ownKeys(source()) : [],
      getOwnPropertyDescriptor(_, key) {
        const descriptor = Object.getOwnPropertyDescriptor(source(), key)
        const configurable = !(isArray && key === 'length')
        return (
          descriptor && {
            value: child(key, source()[key]),
            enumerable: !!descriptor.enumerable,
            writable: true,
            configurable,
          }
        )
      },
      getPrototypeOf: () => Object.getPrototypeOf(source()),
      defineProperty: () => refuseOperation('defining a property through auto'),
      setPrototypeOf: () => refuseOperation('changing its prototype'),
      preventExtensions: () => refuseOperation('freezing or sealing'),
    })
    return view
  }

  const root = new AutoPlace(read)
  return () => viewOf(root, root.value)
}
