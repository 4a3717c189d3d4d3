format: jb-book
root: book/intro
parts:
  - caption: "Learn it: the system"
    numbered: 1
    chapters:
      - file: book/01-fbmc-oqam
      - file: book/02-channel
      - file: book/03-asynchrony
  - caption: "Learn it: the precoder"
    numbered: 1
    chapters:
      - file: book/04-conventional
      - file: book/05-precoder
  - caption: "Learn it: the rate"
    numbered: 1
    chapters:
      - file: book/06-equivalent-channel
      - file: book/07-mrc
      - file: book/08-zf
      - file: book/09-ofdm
  - caption: "Judge it: the verdicts"
    chapters:
      - file: book/findings
  - caption: "Judge it: the paper's claims"
    numbered: 1
    chapters:
      - file: book/10-results
      - file: book/11-disagreements
  - caption: "Judge it: past the paper (our own work)"
    numbered: 1
    chapters:
      - file: book/12-exact-moments
      - file: book/13-delay-alignment
      - file: book/14-power-budget
      - file: book/15-imperfect-knowledge
      - file: book/16-fair-comparison
      - file: book/17-motion
      - file: book/18-real-city
      - file: book/19-many-small-aps
      - file: book/20-least-squares
  - caption: Use it
    chapters:
      - file: book/paper-in-one-file
      - file: book/your-scenarios
      - file: book/your-precoder
      - file: book/large-studies
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/equations
      - file: book/reference/api
        sections:
          - file: book/reference/api-commands
          - file: book/reference/api-scenarios
          - file: book/reference/api-channel
          - file: book/reference/api-waveforms
          - file: book/reference/api-precoding
          - file: book/reference/api-analysis
      - file: book/reference/command
      - file: book/reference/reproduce
      - file: book/reference/speed
      - file: book/reference/contributing
      - file: book/methods
      - file: book/proof
      - file: book/neighbours
      - file: book/reference/bibliography
