// Passing messages need no rules, save or undo, so they live in a plain zustand store.
import { createStore } from 'zustand'

export interface Notice {
  readonly tone: 'good' | 'busy' | 'bad'
  readonly text: string
}

const GOOD_NEWS_MS = 4000

export const notices = createStore<readonly Notice[]>(() => [])

export function dismiss(notice: Notice): void {
  notices.setState((shown) => shown.filter((other) => other !== notice), true)
}

/** For a refusal that is shown elsewhere, beside which "Moved $5.00." would mislead. */
export function dismissGoodNews(): void {
  notices.setState((shown) => shown.filter(({ tone }) => tone !== 'good'), true)
}

/** Good news goes away by itself, or when there is other news. 'busy' waits for other news, and bad news to be dismissed. */
export function notify(tone: Notice['tone'], text: string): Notice {
  const notice = { tone, text }
  notices.setState((shown) => [...shown.filter((other) => other.tone === 'bad' && other.text !== text), notice], true)
  if (tone === 'good') setTimeout(() => dismiss(notice), GOOD_NEWS_MS)
  return notice
}
