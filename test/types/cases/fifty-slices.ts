import { MutGuard, createStore } from 'mutguard'
import { createStoreContext, useGuarded } from 'mutguard/react'
import type { Todo } from './bank.js'
import { typeOf } from './expect.js'

type Json = string | number | boolean | null | Json[] | { [key: string]: Json }

// The key makes each slice a type of its own, so that the compiler can't share the work.
declare function slice<Key extends number>(key: Key): MutGuard<{ key: Key; todos: Map<string, Todo[]>; json: Json }>

const slices = {
  s0: slice(0),
  s1: { key: 1 as const, json: null as Json },
  s2: slice(2),
  s3: { key: 3 as const, json: null as Json },
  s4: slice(4),
  s5: { key: 5 as const, json: null as Json },
  s6: slice(6),
  s7: { key: 7 as const, json: null as Json },
  s8: slice(8),
  s9: { key: 9 as const, json: null as Json },
  s10: slice(10),
  s11: { key: 11 as const, json: null as Json },
  s12: slice(12),
  s13: { key: 13 as const, json: null as Json },
  s14: slice(14),
  s15: { key: 15 as const, json: null as Json },
  s16: slice(16),
  s17: { key: 17 as const, json: null as Json },
  s18: slice(18),
  s19: { key: 19 as const, json: null as Json },
  s20: slice(20),
  s21: { key: 21 as const, json: null as Json },
  s22: slice(22),
  s23: { key: 23 as const, json: null as Json },
  s24: slice(24),
  s25: { key: 25 as const, json: null as Json },
  s26: slice(26),
  s27: { key: 27 as const, json: null as Json },
  s28: slice(28),
  s29: { key: 29 as const, json: null as Json },
  s30: slice(30),
  s31: { key: 31 as const, json: null as Json },
  s32: slice(32),
  s33: { key: 33 as const, json: null as Json },
  s34: slice(34),
  s35: { key: 35 as const, json: null as Json },
  s36: slice(36),
  s37: { key: 37 as const, json: null as Json },
  s38: slice(38),
  s39: { key: 39 as const, json: null as Json },
  s40: slice(40),
  s41: { key: 41 as const, json: null as Json },
  s42: slice(42),
  s43: { key: 43 as const, json: null as Json },
  s44: slice(44),
  s45: { key: 45 as const, json: null as Json },
  s46: slice(46),
  s47: { key: 47 as const, json: null as Json },
  s48: slice(48),
  s49: { key: 49 as const, json: null as Json },
}
const store = createStore(slices, { finish: ({ s0, s49 }) => s0.key < s49.key })

typeOf(store.value.s48.key).is<48>()
typeOf(store.at('s20', 'todos', 'a', 0, 'title').value).is<string | undefined>()
typeOf(store.mutate(['s1', 's48'], (draft) => draft.s1.key)).is<1>()
typeOf(useGuarded(store, 's30', (value) => value.key)[0]).is<30>()
typeOf(createStoreContext(() => store).useGuarded('s49')[0].key).is<49>()
store.set((state) => ({ ...state, s1: { key: 1, json: [state.s3.json] } }))
// @ts-expect-error There are only fifty.
store.guard('s50')
