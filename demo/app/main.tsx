import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { App } from './app.js'
import { saved } from './budget/store.js'
import { followMoves } from './sharing/move.js'
import { tellOfLostTyping } from './sharing/reload.js'
import { countPressesOnce } from './ui/press-once.js'

if (saved) void followMoves(saved)
tellOfLostTyping()
countPressesOnce()

const container = document.getElementById('root')
if (!container) throw new Error('The page has no #root to render into.')

createRoot(container).render(
  <StrictMode>
    <App />
  </StrictMode>,
)
