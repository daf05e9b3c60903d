// `auto`: a view of a path, which reads the latest commit and turns each write into a transaction.
import { type Fields, isAccessor, readPath } from '../draft/container.js'
import { kindOf } from '../draft/kind.js'
import { INSPECT, NODE, nodeOf } from '../draft/marker.js'
import { DraftNode } from '../draft/node.js'
import { refuseOperation } from '../draft/object-draft.js'
import { ALWAYS_OPEN, Scope } from '../draft/scope.js'
import { current, snapshotOf, withoutDrafts } from '../draft/snapshot.js'
import { AccessError } from '../errors.js'
import { type Path, formatPath } from '../patch/patch.js'
import { NO_OPTIONS, type Target } from './open.js'
import { mutate } from './operations.js'

const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|delete|clear|set\w*|getOrInsert\w*)$/
const SEARCHES = /^(indexOf|lastIndexOf|includes|has)$/

interface View {
  readonly proxy: object
  /** What it showed when its place was overwritten. Assigning it gives that, so that a swap loses nothing. */
  displaced?: unknown
}

/** @param locate Gives the store and the path anew each time, since a slice may join a store later. */
export function createAuto(locate: () => Target): unknown {
  const targetOf = (path: Path): Target => {
    const { engine, paths } = locate()
    return { engine, paths: [[...paths[0]!, ...path]] }
  }

  function read(path: Path): unknown {
    const { engine, paths } = targetOf(path)
    const { active } = engine
    if (active?.status !== 'open') return readPath(engine.state, paths[0]!)
    // Inside a recipe a write joins it, so `auto.count++` must read what the recipe has written.
    const isJoined = !engine.names || !paths[0]!.length || active.work.root.node.isTouched(paths[0]![0])
    return isJoined ? current(active.work.root.read(paths[0]!)) : readPath(engine.state, paths[0]!)
  }

  function write(path: Path, edit: (draft: Fields) => unknown): unknown {
    let result: unknown
    const recipe = (draft: unknown) => {
      if (!nodeOf(draft))
        throw new AccessError(
          'NO_SUCH_PATH',
          `There is no longer an object at ${formatPath(targetOf(path).paths[0]!)}. Read it from auto again.`,
        )
      result = withoutDrafts(edit(draft as Fields), snapshotOf)
    }
    mutate(targetOf(path), recipe, NO_OPTIONS, '')
    return result
  }

  function createView(path: Path, isArray: boolean): View {
    const children = new Map<unknown, View>()

    function child(key: unknown, value: unknown): unknown {
      if (!kindOf(value)) return value
      let view = children.get(key)
      if (!view || Array.isArray(view.proxy) !== Array.isArray(value))
        children.set(key, (view = createView([...path, key], Array.isArray(value))))
      return view.proxy
    }

    function displace(keys: Iterable<unknown>, before: unknown): void {
      for (const key of keys) {
        const view = children.get(key)
        if (view) view.displaced = readPath(before, [key])
        children.delete(key)
      }
    }

    function assign(key: string | symbol, value: unknown): boolean {
      const before = read(path) as Fields
      // Only this field is borrowed, unless the write can reach further, as a setter's or an array's can.
      const isOwnField = kindOf(before) === 'object' && Object.hasOwn(before, key) && !isAccessor(before, key)
      if (isOwnField) mutate(targetOf([...path, key]), (_, tx) => void (tx.draft = value), NO_OPTIONS, '')
      else write(path, (draft) => void (draft[key] = value))
      displace([key], before)
      return true
    }

    function remove(key: string | symbol): boolean {
      const before = read(path)
      write(path, (draft) => delete draft[key])
      displace([key], before)
      return true
    }

    function call(name: string | symbol, method: (...args: unknown[]) => unknown, args: unknown[]): unknown {
      const value = read(path) as Fields
      const kind = kindOf(value)
      const isOwnClass =
        kind === 'object' ? !(name in Object.prototype) : kind === 'array' && !(name in Array.prototype)
      if (isOwnClass || MUTATORS.test(String(name))) {
        let returnsItself = false
        const result = write(path, (draft) => {
          const returned = (draft[name] as typeof method)(...args)
          returnsItself = returned === draft
          return returnsItself ? undefined : returned
        })
        if (name !== 'push') displace(children.keys(), value)
        return returnsItself ? view.proxy : result
      }
      if (kind === 'map' && name === 'get') return child(args[0], method.apply(value, args))
      if (SEARCHES.test(String(name))) return method.apply(value, args.map(current))
      return method.apply(kind === 'array' ? view.proxy : value, args)
    }

    const target = Object.assign(isArray ? [] : {}, { [INSPECT]: () => read(path) })
    const source = () => (read(path) ?? {}) as Fields
    const view: View = {
      proxy: new Proxy(target, {
        get(_, key) {
          const value = source()
          if (key === NODE) {
            // Passing for an untouched draft lets it be assigned, or handed to `current`, like one.
            const shown = (view.displaced ?? value) as object
            return new DraftNode(
              new Scope(ALWAYS_OPEN, locate().engine.draftSettings),
              undefined,
              shown,
              kindOf(shown)!,
              false,
            )
          }
          const member = value[key]
          const isField = Object.hasOwn(value, key) && (isArray || kindOf(value) === 'object')
          if (isField) return isAccessor(value, key) ? member : child(key, member)
          if (typeof member !== 'function' || key === 'constructor') return member
          return (...args: unknown[]) => call(key, member as () => unknown, args)
        },
        set: (_, key, value) => assign(key, value),
        deleteProperty: (_, key) => remove(key),
        has: (_, key) => key in source(),
        ownKeys: () => (kindOf(source()) === 'object' || isArray ? Reflect.ownKeys(source()) : []),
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
      }),
    }
    return view
  }

  const value = read([])
  return kindOf(value) ? createView([], Array.isArray(value)).proxy : value
}
