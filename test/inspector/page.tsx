import { Inspector } from 'mutguard/inspector'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { shop } from './shop.js'

const { store, log } = await shop()
const heard = []
document.addEventListener('keydown', ({ key }) => heard.push(key))
Object.assign(window, { store, log, heard })

createRoot(document.querySelector('#app')).render(
  <StrictMode>
    <h1>Shop</h1>
    <button className="button row">Host button</button>
    <Inspector store={store} />
  </StrictMode>,
)
