# Example alert rules, for a scrape job named "pagerd".
# Route them by some other way than this station: one that is down cannot page anyone about it.
groups:
  - name: pagerd
    rules:
      - alert: PagerdDown
        expr: up{job="pagerd"} == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "pagerd does not answer" }

      - alert: PagerdStuckOnTheAir
        expr: pagerd_may_be_keyed == 1
        labels: { severity: critical }
        annotations: { summary: "The transmitter could not be unkeyed: switch it off" }

      - alert: PagerdRadioFault
        expr: pagerd_radio_up == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "The radio has a fault, so no page airs" }

      - alert: PagerdRadioUnsteady
        # A radio that opens but fails on each transmission looks healthy in between.
        expr: increase(pagerd_radio_faults_total[10m]) > 2
        labels: { severity: critical }
        annotations: { summary: "The radio keeps failing" }

      - alert: PagerdStoreFault
        expr: pagerd_store_up == 0
        labels: { severity: critical }
        annotations: { summary: "The database has a fault, so new pages are refused" }

      - alert: PagerdSilent
        expr: pagerd_silent == 1
        labels: { severity: critical }
        annotations: { summary: "Pages are due, and nothing airs" }

      - alert: PagerdWarning
        expr: pagerd_warnings > 0
        labels: { severity: warning }
        annotations: { summary: "The station has a warning of the kind {{ $labels.kind }}: see pagerd status" }

      - alert: PagerdScheduleFault
        expr: >
          (pagerd_healthy == 0 and pagerd_radio_up == 1 and pagerd_store_up == 1 and pagerd_silent == 0)
          unless on (job, instance) pagerd_link_fault == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "The station has no time slots, cannot identify itself in them, or has a fault in its network" }

      - alert: PagerdPagesLost
        expr: >
          increase(pagerd_pages_failed_total[10m]) + increase(pagerd_pages_expired_total[10m])
          + increase(pagerd_pages_displaced_total[10m]) > 0
        labels: { severity: critical }
        annotations: { summary: "Accepted pages ended without airing" }

      - alert: PagerdUrgentPageWaiting
        # With time slots, allow for their cycle of 102.4 s.
        expr: pagerd_queue_oldest_wait_seconds{priority="urgent"} > 60
        labels: { severity: critical }
        annotations: { summary: "An urgent page has waited {{ $value | humanizeDuration }}" }

      - alert: PagerdPagesUnheard
        expr: increase(pagerd_pages_unheard_total[10m]) > 0
        labels: { severity: critical }
        annotations: { summary: "The station's receiver did not hear pages that were sent" }

      - alert: PagerdInhibited
        expr: pagerd_inhibited == 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "Transmit has been inhibited for 15 minutes" }

      - alert: PagerdSlow
        expr: histogram_quantile(0.99, rate(pagerd_page_delay_seconds_bucket[15m])) > 120
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Over 1% of {{ $labels.priority }} pages wait more than two minutes" }

      - alert: PagerdQueueFilling
        expr: sum without (frame) (pagerd_queue_depth) > ignoring (priority) group_left 0.8 * pagerd_queue_limit
        labels: { severity: warning }
        annotations: { summary: "The {{ $labels.priority }} queue holds over 80% of one sender's limit" }

      - alert: PagerdRefusals
        expr: increase(pagerd_pages_refused_total[10m]) > 0
        labels: { severity: warning }
        annotations: { summary: "Pages are being refused: {{ $labels.cause }}" }

      - alert: PagerdUnderflows
        expr: increase(pagerd_underflows_total[15m]) > 2
        labels: { severity: warning }
        annotations: { summary: "The radio keeps running out of samples" }

      - alert: PagerdDapnetDown
        expr: pagerd_dapnet_connected == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "The DAPNET link is down" }

      - alert: PagerdLinkDead
        expr: pagerd_link_fault == 1
        labels: { severity: critical }
        annotations: { summary: "The link {{ $labels.link }} is dead, so its calls are not being paged" }

      - alert: PagerdCutOff
        expr: pagerd_network_connected == 0
        labels: { severity: critical }
        annotations: { summary: "The station cannot reach etcd" }

      - alert: PagerdSiteDown
        expr: pagerd_site_up == 0
        for: 30s
        labels: { severity: critical }
        annotations: { summary: "No station of the site {{ $labels.site }} is on the air" }
