import { useGuarded } from 'mutguard/react'
import type { SyntheticEvent } from 'react'
import { addTag, removeTag } from '../budget/actions.js'
import { store } from '../budget/store.js'
import { PlainError } from '../plain-error.js'
import { attempt } from '../refusals.js'
import { TextField } from '../ui/field.js'
import { IconButton } from '../ui/icon.js'
import { Panel } from '../ui/panel.js'
import { useActionForm } from '../ui/use-action-form.js'

export function Tags() {
  const [tags] = useGuarded(store, 'tags')
  const { change, props, submit, otherRefusal } = useActionForm({ tag: '' }, ({ tag }) => {
    if (!addTag(tag.trim())) throw new PlainError('You already have that tag.')
  })

  function onSubmit(event: SyntheticEvent) {
    event.preventDefault()
    if (submit()) change({ tag: '' })
  }

  return (
    <Panel title="Tags">
      <ul className="tags">
        {tags.map((tag) => (
          <li key={tag} className="pill">
            {tag}
            <IconButton
              icon="close"
              label={`Remove the tag ${tag}`}
              onClick={() => attempt('remove the tag', () => removeTag(tag))}
            />
          </li>
        ))}
      </ul>
      <form className="inline-form" onSubmit={onSubmit}>
        <TextField label="New tag" {...props('tag')} refusal={otherRefusal} />
        <button className="button">Add tag</button>
      </form>
    </Panel>
  )
}
