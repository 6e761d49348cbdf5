texts:
  - { class: File, location: texts/first.txt }
  - { class: File, location: texts/second.txt }
draft: { class: File, location: texts/draft.txt }
folder: { class: Directory, location: texts/notes }
