// A JSON file that is rewritten after every change. Each run adds its arguments to the list of tags in the file.
// Run it with: node demo/examples/json-file.js tags.json red green red
import { readFileSync } from 'node:fs'
import { fileStorage } from 'mutguard/node'
import { persist } from 'mutguard/persist'
import { UniqueVec } from 'mutguard/structures'

const [path = 'tags.json', ...additions] = process.argv.slice(2)

const tags = new UniqueVec([], {
  finish: (next) => next.every((tag) => typeof tag === 'string' && tag.trim()) || 'a tag must not be blank',
})
persist(tags, { name: 'tags', storage: fileStorage(path) })

// A subscriber runs after the save, so the file already holds what it is told.
tags.subscribe(() => console.log(readFileSync(path, 'utf8').trim()))

for (const tag of additions) {
  try {
    tags.auto.push(tag)
  } catch (error) {
    console.error(`"${tag}" was not added. ${error.message}`)
    process.exitCode = 1
  }
}
