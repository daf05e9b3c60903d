// Importing this puts every render of a test file under StrictMode, and fails a test in which React complains.
import { cleanup, configure } from '@testing-library/react'
import { afterEach, beforeEach, vi } from 'vitest'

configure({ reactStrictMode: true })

beforeEach(() => {
  globalThis.IS_REACT_ACT_ENVIRONMENT = true
  vi.spyOn(console, 'error')
})

afterEach(() => {
  cleanup()
  const complaints = console.error.mock.calls
  if (complaints.length) throw new Error(`Unexpected console.error: ${complaints.join('\n')}`)
})

/** StrictMode calls a component twice for each render. */
export const CALLS_PER_RENDER = 2

/** What a render throws. React logs it too, which is expected here. */
export function thrownByRender(render) {
  const silence = (event) => event.preventDefault()
  console.error.mockImplementation(() => {})
  window.addEventListener('error', silence)
  try {
    render()
  } catch (error) {
    return error
  } finally {
    window.removeEventListener('error', silence)
    console.error.mockClear()
  }
  throw new Error('Expected a throw, but there was none.')
}
