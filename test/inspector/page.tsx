import { Inspector } from 'mutguard/inspector'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { shop } from './shop.js'

const { store, log } = await shop()
const heard = []
document.addEventListener('keydown', ({ key }) => heard.push(key))
const root = createRoot(document.querySelector('#app'))
const show = (hasInspector) =>
  root.render(
    <StrictMode>
      <div id="shop">
        <h1>Shop</h1>
        <button className="button row">Host button</button>
      </div>
      {hasInspector && <Inspector store={store} />}
    </StrictMode>,
  )
Object.assign(window, { store, log, heard, show })
show(true)
