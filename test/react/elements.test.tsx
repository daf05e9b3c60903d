// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { createStore } from 'mutguard'
import { useGuarded } from 'mutguard/react'
import { createElement, createRef, memo } from 'react'
import { expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'
import './strict.js'

test('an element in the state renders, and its ref is set', () => {
  const store = createStore({ toasts: [] })
  const Toasts = () => useGuarded(store, 'toasts')[0].map(({ id, body }) => <p key={id}>{body}</p>)
  const { container } = render(<Toasts />)
  const ref = createRef()
  const body = <b ref={ref}>Saved</b>
  act(() => void store.auto.toasts.push({ id: 1, body }))
  expect([container.innerHTML, ref.current.tagName]).toEqual(['<p><b>Saved</b></p>', 'B'])
  expect(store.mutate('toasts', (toasts) => toasts[0].body === body)).toBe(true)
})

test('a wrapped component in the state renders', () => {
  const store = createStore({ modal: { view: memo(() => 'shown') } })
  const Modal = () => createElement(useGuarded(store, 'modal')[0].view)
  expect([render(<Modal />).container.textContent, Object.isFrozen(store.value.modal.view)]).toEqual(['shown', false])
})

test('an element with a draft among its props is refused, since that would be dead when it renders', () => {
  const store = createStore({ user: { name: 'Ann' }, toast: null })
  const error = thrownBy(() => store.mutate((draft) => void (draft.toast = <output user={draft.user} />)))
  expect([error.code, error.path]).toEqual(['NOT_DRAFTABLE', ['toast', 'user']])
})
