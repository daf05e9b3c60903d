// @vitest-environment happy-dom
import { act, renderHook } from '@testing-library/react'
import { createStore } from 'mutguard'
import { useGuarded } from 'mutguard/react'
import { expect, test } from 'vitest'

test('follows a part that is written inline', () => {
  const store = createStore({ todos: [{ title: 'a' }] })
  const { result } = renderHook(() => useGuarded(store.at('todos', 0), (todo) => ({ titles: [todo.title] })))
  const [, mutate, part] = result.current
  act(() => void mutate((todo) => (todo.title = 'b')))
  expect(result.current[0]).toEqual({ titles: ['b'] })
  expect(result.current[1]).toBe(mutate)
  expect(result.current[2]).toBe(part)
})
