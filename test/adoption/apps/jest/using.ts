import { MutGuard } from 'mutguard'

function leaveBlock() {
  using tx = new MutGuard(0).guard()
  return tx
}
console.log(leaveBlock().status)
