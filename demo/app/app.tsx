import { Inspector } from 'mutguard/inspector'
import { BreakIt } from './break-it/break-it.js'
import { store } from './budget/store.js'
import { Bills } from './panels/bills.js'
import { Envelopes } from './panels/envelopes.js'
import { Header } from './panels/header.js'
import { Ledger } from './panels/ledger.js'
import { Tags } from './panels/tags.js'
import { Transfer } from './panels/transfer.js'
import { Notices } from './ui/notices.js'

export function App() {
  return (
    <>
      <Header />
      <Notices />
      <main>
        <Envelopes />
        <Transfer />
        <Ledger />
        <div className="stack">
          <Bills />
          <Tags />
        </div>
        <BreakIt />
      </main>
      <footer>
        Everything stays in this browser.{' '}
        <a href={location.href} target="_blank" rel="noreferrer">
          Open a second tab
        </a>{' '}
        and watch it follow this one.
      </footer>
      {/* The inspector is part of the show here. Your app would leave it out of its production build. */}
      <Inspector store={store} />
    </>
  )
}
