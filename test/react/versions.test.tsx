// @vitest-environment happy-dom
import { renderHook } from '@testing-library/react'
import { MutGuard } from 'mutguard'
import { useGuarded } from 'mutguard/react'
import { version } from 'react'
import { version as domVersion } from 'react-dom'
import { expect, test } from 'vitest'
import { useStore } from 'zustand'

test(`the tests, the hooks and zustand all run on React ${process.env.REACT_MAJOR}`, () => {
  expect([version, domVersion].map((full) => full.split('.')[0])).toEqual(Array(2).fill(process.env.REACT_MAJOR))
  // A hook from another copy of React would throw here.
  const count = new MutGuard(1)
  expect(renderHook(() => useGuarded(count)[0] + useStore(count)).result.current).toBe(2)
})
