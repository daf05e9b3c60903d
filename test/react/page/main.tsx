import { createStore } from 'mutguard'
import { useGuarded, useTransaction } from 'mutguard/react'
import { guarded } from 'mutguard/zustand'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { create } from 'zustand'

const store = createStore({ direct: { text: 'ad' }, form: { text: 'ad' }, late: 'ad' })
const useText = create(guarded(() => ({ text: 'ad' })))

const slow = createStore({ text: 'ad' })
slow.use({ save: () => new Promise((resolve) => setTimeout(resolve, 20)) })

const Field = ({ id, value, onText }) => <input id={id} value={value} onChange={(e) => onText(e.target.value)} />

function Fields() {
  const [direct, mutate] = useGuarded(store, 'direct', (slice) => slice.text)
  const form = useTransaction(store.at('form'))
  const saving = useTransaction(slow.at('text'))
  const [late, , lateSlice] = useGuarded(store, 'late')
  return (
    <>
      <Field id="useGuarded" value={direct} onText={(text) => mutate((slice) => (slice.text = text))} />
      <Field id="useTransaction" value={form.value.text} onText={(text) => form.edit((slice) => (slice.text = text))} />
      <Field id="guarded" value={useText().text} onText={(text) => useText.setState({ text })} />
      <Field id="autosave" value={saving.value} onText={(text) => (saving.set(text), saving.commit())} />
      <output>{useGuarded(slow, 'text')[0]}</output>
      <Field id="late" value={late} onText={(text) => setTimeout(() => lateSlice.set(text))} />
    </>
  )
}

createRoot(document.getElementById('root')).render(
  <StrictMode>
    <Fields />
  </StrictMode>,
)
