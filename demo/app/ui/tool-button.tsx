import type { ComponentProps } from 'react'
import { Icon, type IconName } from './icon.js'

export function ToolButton({ icon, children, ...button }: { icon: IconName } & ComponentProps<'button'>) {
  return (
    <button type="button" className="button quiet" {...button}>
      <Icon name={icon} />
      {children}
    </button>
  )
}
