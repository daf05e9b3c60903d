// A budget that has been shared opens on a new page. What was half typed crosses over in the history's state, to be told of.
import { notify } from '../notify.js'

export function reloadAsShared(): void {
  const inputs = document.querySelectorAll<HTMLInputElement>('form input:not([type])')
  history.replaceState({ typed: Array.from(inputs, ({ value }) => value).filter(Boolean) }, '')
  location.reload()
}

export function tellOfLostTyping(): void {
  const typed: string[] = history.state?.typed ?? []
  history.replaceState(null, '')
  if (typed.length) notify('bad', `The budget was shared, so this page began anew. You had typed: ${typed.join(', ')}`)
}
